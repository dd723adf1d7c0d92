#include "windrow/engine/models/traversal.h"

namespace windrow {

namespace {

bool fetch_is_cheaper(Engine& engine, Frontier& frontier, bool paged) {
  if (!frontier.listed()) return false;
  // In units of one edge of a scan. A fetch runs on one thread; a scan on all, until the disk
  // limits it.
  constexpr uint64_t kList = 16;
  constexpr uint64_t kRead = 1024;
  const size_t ranks = engine.placement().ranks();
  const uint64_t edge = paged ? 256 : ranks > 1 ? 8 : 2;
  const uint64_t scan = (engine.graph().arcs() + engine.graph().vertices) /
                        std::min<size_t>(engine.workers(), 4) / 2 / ranks;
  const AdjacencyLists::Work work = engine.reader().any_lists().estimate(frontier.list());
  return frontier.size() * kList + work.edges * edge + work.reads * kRead <=
         std::max<uint64_t>(scan, 4 * kRead);
}

}  // namespace

bool prefers_fetch(Engine& engine, Frontier& frontier, bool paged) {
  return !engine.reader().can_scan() ||
         !on_any_rank(engine, !fetch_is_cheaper(engine, frontier, paged));
}

void add_neighbors(Engine& engine, Frontier& frontier, Frontier& reached, HaloUpdate& halo) {
  if (prefers_fetch(engine, frontier, false)) {
    engine.reader().any_lists().fetch(frontier, [&](const AdjacencyList& list) {
      for (const Vertex target : list.targets) reached.add(target);
    });
    return pass_to_owners(engine, reached);
  }
  halo.share_members(frontier);
  const auto edges = [&](const ShardVisit& at, const EdgeBlock& block) {
    for (size_t i = 0; i < block.sources.size(); ++i) {
      if (frontier.contains(block.sources[i]))
        reached.add_shared(at.targets.begin + block.targets[i]);
    }
  };
  engine.scan({.edges = edges,
               .wants_sources = [&](Interval vertices) { return frontier.any_in(vertices); },
               .weights = engine.reader().scans_weights()});
  reached.recount();
  engine.placement().keep_owned(frontier);
}

}  // namespace windrow
