// Frontier Bellman-Ford. Only the nearer half of the frontier goes on at each step,
// which spares most of the work that a shorter path would undo (after Dong, Gu, Sun and Zhang's
// rho-stepping).
#include <cmath>

#include "windrow/engine/checkpoint/iterations.h"
#include "windrow/engine/models/traversal.h"
#include "windrow/programs/analytics/distances.h"

namespace windrow {
namespace {

/// About the median distance in `frontier`; nothing if all of it should go on.
std::optional<double> nearer_half(const Frontier& frontier, const VertexState<double>& distances) {
  constexpr size_t kSamples = 31;
  if (frontier.size() <= 2 * kSamples || !distances.in_memory()) return std::nullopt;
  std::array<Vertex, kSamples> vertices{};
  frontier.sample(vertices);
  std::array<double, kSamples> samples{};
  std::ranges::transform(vertices, samples.begin(),
                         [&](Vertex vertex) { return distances.get(vertex); });
  std::nth_element(samples.begin(), samples.begin() + kSamples / 2, samples.end());
  return samples[kSamples / 2];
}

VertexState<double> sssp(Engine& engine, Vertex source) {
  engine.require_nonnegative_weights("sssp");
  Traversal<double> walk(engine, true);
  walk.order_free = true;
  auto distances = engine.vertex_state<double>(HUGE_VAL);
  distances.set(source, 0);
  walk.frontier.add(source);
  Iterations steps(engine, "sssp, from vertex " + std::to_string(source), distances, walk.frontier);
  for (engine.begin_step("searching", 0); !walk.done(); steps.next()) {
    walk.horizon = nearer_half(walk.frontier, distances);
    walk.expand(distances, [](double from, double& to, double length) {
      if (from + length >= to) return false;
      to = from + length;
      return true;
    });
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
