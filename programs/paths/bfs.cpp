// Returns the number of hops from the nearest source to each vertex.
//
// It is a breadth-first search that goes level by level. A small level fetches its adjacency lists,
// and a large one scans the shards that still have unreached vertices (after Beamer, Asanović and
// Patterson, 2012). A search of many levels goes on as `sssp` does, a window of vertices at a time.
#include "windrow/engine/checkpoint/iterations.h"
#include "windrow/programs/paths/search_options.h"

namespace windrow {

VertexState<Depth> bfs(Engine& engine, const Origin& origin) {
  Search<Depth> search(engine, origin);
  auto& [walk, depths, flood, rule] = search;
  const std::string identity = "bfs, " + origin.name(engine);
  engine.begin_step("searching", 0);
  uint64_t done = 0;
  if (!Iterations::resumes(engine, identity + ", in any order")) {
    walk.settled = [](const Depth& depth) { return depth != kUnreached<Depth>; };
    Iterations levels(engine, identity, depths, walk.frontier);
    for (; !flood.done() && !flood.has_turned_long(); levels.next()) {
      if (levels.count() == rule.farthest) return std::move(depths);
      walk.expand(depths, [level = static_cast<Depth>(levels.count() + 1)](Depth& depth) {
        if (depth != kUnreached<Depth>) return false;
        depth = level;
        return true;
      });
    }
    if (flood.done()) return std::move(depths);
    walk.settled = nullptr;
    done = levels.count();
  }
  // From here on, a depth may still fall.
  Iterations steps(engine, Iterations::After{done}, identity + ", in any order", flood, depths,
                   walk.frontier);
  for (; !flood.done(); steps.next()) flood.step(rule);
  return std::move(depths);
}

BuiltinProgram bfs_program() {
  const auto options = std::make_shared<SearchOptions>();
  return {.name = "bfs",
          .summary = "Hops from a source, or the path to a target",
          .description =
              "The number of out-edges on the shortest path from the source to each vertex, or inf "
              "where there is no path.",
          .examples =
              "  windrow run bfs graph --source 42 -o depth.tsv\n"
              "  windrow run bfs graph --source 42 --target 7\n"
              "  windrow run bfs graph --sources shops.txt --max-distance 3 -o near.csv",
          .options = options->list(),
          .columns = {{"depth", CellKind::kReal}},
          .overview = Overview::kSteps,
          .memory = {.bytes = sizeof(Depth), .paged = true},
          .work = "Fetches for small frontiers, and partial scans for large ones",
          .checkpoints = "without `--target`",
          .on_ranks = OnRanks::kDivided,
          .check = [options] { options->check(); },
          .run = [options](ProgramRun& run) { options->perform(run, bfs); }};
}

}  // namespace windrow
