// Frontier Bellman-Ford. While the frontier is small, only its nearer half goes on at each step,
// which spares most of the work that a shorter path would undo (after Dong, Gu, Sun and Zhang's
// rho-stepping).
#include <cmath>

#include "windrow/engine/checkpoint/iterations.h"
#include "windrow/engine/models/traversal.h"
#include "windrow/programs/analytics/distances.h"

namespace windrow {
namespace {

/// Moves the farther half of `frontier` to `deferred`. `near` is scratch space.
void defer_far_half(Frontier& frontier, const VertexState<double>& distances, Frontier& near,
                    Frontier& deferred) {
  constexpr size_t kSamples = 31;
  if (frontier.size() <= 2 * kSamples || !frontier.listed() || !distances.in_memory()) return;
  const std::span<const Vertex> vertices = frontier.unsorted_list();
  std::array<double, kSamples> samples{};
  for (size_t i = 0; i < kSamples; ++i)
    samples[i] = distances.get(vertices[i * vertices.size() / kSamples]);
  std::nth_element(samples.begin(), samples.begin() + kSamples / 2, samples.end());
  for (const Vertex vertex : vertices)
    (distances.get(vertex) <= samples[kSamples / 2] ? near : deferred).add(vertex);
  std::swap(frontier, near);
  near.clear();
}

VertexState<double> sssp(Engine& engine, Vertex source) {
  engine.require_nonnegative_weights("sssp");
  Traversal<double> walk(engine, true);
  Frontier near = engine.frontier();
  Frontier deferred = engine.frontier();
  auto distances = engine.vertex_state<double>(HUGE_VAL);
  distances.set(source, 0);
  walk.frontier.add(source);
  Iterations steps(engine, "sssp, from vertex " + std::to_string(source), distances, walk.frontier);
  for (engine.begin_step("searching", 0); !walk.done(); steps.next()) {
    defer_far_half(walk.frontier, distances, near, deferred);
    walk.expand(distances, [](double from, double& to, double length) {
      if (from + length >= to) return false;
      to = from + length;
      return true;
    });
    for (const Vertex vertex : deferred.unsorted_list()) walk.frontier.add(vertex);
    deferred.clear();
  }
  return distances;
}

}  // namespace

BuiltinProgram sssp_program() {
  const auto source = std::make_shared<ProgramInput>();
  return {.name = "sssp",
          .summary = "Shortest distances from a source",
          .description =
              "The length of the shortest path from the source to each vertex, or inf where there "
              "is no path. Without weights, every edge has length 1.",
          .examples = "  windrow run sssp graph --source 42 -o distance.tsv",
          .options = {source_option(*source)},
          .columns = {{"distance", CellKind::kReal}},
          .memory = {.bytes = sizeof(double), .paged = true},
          .work = "As `bfs`, with some edges read more than once",
          .checkpoints = "yes",
          .run = [source](ProgramRun& run) {
            write_distances(run, sssp(run.engine(), run.vertex(*source)));
          }};
}

}  // namespace windrow
