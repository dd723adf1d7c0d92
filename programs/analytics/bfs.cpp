#include "windrow/programs/analytics/bfs.h"

#include "windrow/engine/checkpoint/iterations.h"
#include "windrow/engine/models/flood.h"
#include "windrow/programs/analytics/distances.h"

namespace windrow {

VertexState<Depth> bfs(Engine& engine, Vertex source) {
  Traversal<Depth> walk(engine);
  auto depths = engine.vertex_state<Depth>(kUnreached);
  depths.set(source, 0);
  walk.frontier.add(source);
  Flood<Depth> flood(engine, walk, depths);
  const std::string identity = "bfs, from vertex " + std::to_string(source);
  engine.begin_step("searching", 0);
  uint64_t done = 0;
  if (!Iterations::resumes(engine, identity + ", in any order")) {
    walk.settled = [](const Depth& depth) { return depth != kUnreached; };
    Iterations levels(engine, identity, depths, walk.frontier);
    for (; !flood.done() && !flood.has_turned_long(); levels.next()) {
      walk.expand(depths, [level = static_cast<Depth>(levels.count() + 1)](Depth& depth) {
        if (depth != kUnreached) return false;
        depth = level;
        return true;
      });
    }
    if (flood.done()) return depths;
    walk.settled = nullptr;
    done = levels.count();
  }
  // From here on, a depth may still fall.
  Iterations steps(engine, Iterations::After{done}, identity + ", in any order", flood, depths,
                   walk.frontier);
  for (; !flood.done(); steps.next()) flood.step(ShortestPaths<Depth>());
  return depths;
}

BuiltinProgram bfs_program() {
  const auto source = std::make_shared<ProgramInput>();
  return {.name = "bfs",
          .summary = "Hops from a source",
          .description =
              "The number of out-edges on the shortest path from the source to each vertex, or inf "
              "where there is no path.",
          .examples = "  windrow run bfs graph --source 42 -o depth.tsv",
          .options = {source_option(*source)},
          .columns = {{"depth", CellKind::kReal}},
          .overview = Overview::kSteps,
          .memory = {.bytes = sizeof(Depth), .paged = true},
          .work = "Fetches for small frontiers, and partial scans for large ones",
          .checkpoints = "yes",
          .run = [source](ProgramRun& run) {
            write_distances(run, bfs(run.engine(), run.vertex(*source)),
                            [](Depth depth) { return depth == kUnreached ? HUGE_VAL : depth; });
          }};
}

}  // namespace windrow
