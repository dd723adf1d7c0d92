#include "windrow/engine/traversal.h"

namespace windrow {

bool prefers_fetch(Engine& engine, Frontier& frontier, bool paged) {
  if (!engine.can_scan()) return true;
  if (!frontier.listed()) return false;
  // In units of one edge of a scan. A fetch runs on one thread; a scan on all, until the disk
  // limits it.
  constexpr uint64_t kRow = 16;
  constexpr uint64_t kRead = 1024;
  const uint64_t edge = paged ? 256 : 2;
  const uint64_t scan =
      (engine.graph().arcs() + engine.graph().vertices) / std::min<size_t>(engine.workers(), 4) / 2;
  const Rows::Work work = engine.any_rows().estimate(frontier.list());
  return frontier.size() * kRow + work.edges * edge + work.reads * kRead <=
         std::max<uint64_t>(scan, 4 * kRead);
}

void add_neighbors(Engine& engine, Frontier& frontier, Frontier& reached) {
  if (prefers_fetch(engine, frontier, false)) {
    return engine.any_rows().fetch(frontier, [&](const Row& row) {
      for (const Vertex target : row.targets) reached.add(target);
    });
  }
  const auto edges = [&](const ShardVisit& at, const EdgeBlock& block) {
    for (size_t i = 0; i < block.sources.size(); ++i) {
      if (frontier.contains(block.sources[i]))
        reached.add_shared(at.targets.begin + block.targets[i]);
    }
  };
  engine.scan({.edges = edges,
               .wants_sources = [&](Interval vertices) { return frontier.any_in(vertices); },
               .weights = engine.scans_weights()});
  reached.recount();
}

}  // namespace windrow
