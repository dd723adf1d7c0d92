#include "windrow/engine/models/traversal.h"

namespace windrow {

namespace {

bool fetch_is_cheaper(Engine& engine, Frontier& frontier, bool paged) {
  if (!frontier.listed()) return false;
  // In units of one edge of a scan. A fetch may run on one thread; a scan runs on all, until the
  // disk limits it.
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

size_t batch_size_for(const Engine& engine, const AdjacencyLists& lists, Frontier& frontier) {
  if (lists.decoded() == nullptr) {
    // Long batches let a reader look ahead.
    constexpr size_t kSmallestBatch = 256;
    if (frontier.listed()) frontier.list();
    return std::max<size_t>(frontier.size() / (4 * engine.workers()), kSmallestBatch);
  }
  // A step of fewer edges is not worth waking another thread for.
  constexpr uint64_t kLeastEdges = 1024;
  constexpr uint64_t kLargestBatch = 1024;
  std::array<Vertex, 8> sample{};
  if (frontier.size() <= sample.size()) return sample.size();
  frontier.sample(sample);
  uint64_t edges = sample.size();
  for (const Vertex vertex : sample) edges += (*lists.decoded())[vertex].targets.size();
  return std::max(divide_up(kLeastEdges * sample.size(), edges),
                  std::min(frontier.size() / (8 * engine.workers()), kLargestBatch));
}

bool DecodingRule::step(AdjacencyLists& lists, uint64_t members, Vertex vertices) {
  constexpr uint64_t kFewSteps = 4;
  if (++steps_ > kFewSteps) evidence_ += (steps_ - kFewSteps) * members;
  if (evidence_ > vertices / 8 && members > 0) {
    evidence_ = 0;
    lists.decode();
  }
  return lists.decoded() != nullptr;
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
