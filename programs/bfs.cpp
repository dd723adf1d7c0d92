#include "windrow/programs/bfs.h"

#include "windrow/engine/iterations.h"
#include "windrow/engine/traversal.h"

namespace windrow {

VertexState<Depth> bfs(Engine& engine, Vertex source) {
  Traversal<Depth> walk(engine);
  walk.settled = [](const Depth& depth) { return depth != kUnreached; };
  auto depths = engine.vertex_state<Depth>(kUnreached);
  depths.set(source, 0);
  walk.frontier.add(source);
  Iterations levels(engine, "bfs, from vertex " + std::to_string(source), depths, walk.frontier);
  for (engine.begin_step("searching", 0); !walk.done(); levels.next()) {
    walk.expand(depths, [level = static_cast<Depth>(levels.count() + 1)](Depth& depth) {
      if (depth != kUnreached) return false;
      depth = level;
      return true;
    });
  }
  return depths;
}

}  // namespace windrow
