// Returns the length of the shortest path from the nearest source to each vertex.
//
// It is Bellman-Ford on a frontier, of which only the nearer half goes on at each step (after Dong,
// Gu, Sun and Zhang's rho-stepping, 2021).
#include "windrow/engine/checkpoint/iterations.h"
#include "windrow/programs/paths/search_options.h"

namespace windrow {

VertexState<double> sssp(Engine& engine, const Origin& origin) {
  Search<double> search(engine, origin);
  auto& [walk, distances, flood, rule] = search;
  Iterations steps(engine, "sssp, " + origin.name(engine), flood, distances, walk.frontier);
  for (engine.begin_step("searching", 0); !flood.done(); steps.next()) flood.step(rule);
  return std::move(distances);
}

BuiltinProgram sssp_program() {
  const auto options = std::make_shared<SearchOptions>();
  return {.name = "sssp",
          .summary = "Shortest distances from a source, or the path to a target",
          .description =
              "The length of the shortest path from the source to each vertex, or inf where there "
              "is no path. Without weights, every edge has length 1.",
          .examples =
              "  windrow run sssp graph --source 42 -o distance.tsv\n"
              "  windrow run sssp graph --source 42 --target 7\n"
              "  windrow run sssp graph --sources depots.txt --predecessors -o tree.csv",
          .options = options->list(),
          .columns = {{"distance", CellKind::kReal}},
          .overview = Overview::kSmallest,
          .memory = {.bytes = sizeof(double), .paged = true},
          .work = "As `bfs`, with some edges read more than once",
          .checkpoints = "without `--target`",
          .on_ranks = OnRanks::kDivided,
          .check = [options] { options->check(); },
          .run =
              [options](ProgramRun& run) {
                run.engine().require_nonnegative_weights("sssp");
                options->perform(run, sssp);
              }};
}

}  // namespace windrow
