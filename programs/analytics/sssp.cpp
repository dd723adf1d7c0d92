// Bellman-Ford on a frontier, of which only the nearer half goes on at each step.
#include <cmath>

#include "windrow/engine/checkpoint/iterations.h"
#include "windrow/engine/models/flood.h"
#include "windrow/programs/analytics/distances.h"

namespace windrow {
namespace {

VertexState<double> sssp(Engine& engine, Vertex source) {
  engine.require_nonnegative_weights("sssp");
  Traversal<double> walk(engine, true);
  auto distances = engine.vertex_state<double>(HUGE_VAL);
  distances.set(source, 0);
  walk.frontier.add(source);
  Flood<double> flood(engine, walk, distances, true);
  Iterations steps(engine, "sssp, from vertex " + std::to_string(source), flood, distances,
                   walk.frontier);
  for (engine.begin_step("searching", 0); !flood.done(); steps.next())
    flood.step(ShortestPaths<double>());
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
          .overview = Overview::kSmallest,
          .memory = {.bytes = sizeof(double), .paged = true},
          .work = "As `bfs`, with some edges read more than once",
          .checkpoints = "yes",
          .run = [source](ProgramRun& run) {
            write_distances(run, sssp(run.engine(), run.vertex(*source)));
          }};
}

}  // namespace windrow
