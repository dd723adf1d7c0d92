#include "windrow/engine/models/traversal.h"

namespace windrow {

namespace {

/// A step of fewer edges is not worth waking another thread for.
constexpr uint64_t kLeastEdges = 1024;
constexpr size_t kSamples = 8;

uint64_t usual_length(const DecodedLists& lists, const Frontier& frontier) {
  std::array<Vertex, kSamples> sample{};
  frontier.sample(sample);
  uint64_t edges = 0;
  for (const Vertex vertex : sample) edges += lists[vertex].targets.size();
  return edges / kSamples;
}

bool fetch_is_cheaper(Engine& engine, Frontier& frontier, bool paged) {
  if (!frontier.listed()) return false;
  // In units of one edge of a scan. A fetch may run on one thread; a scan runs on all, until the
  // disk limits it.
  constexpr uint64_t kList = 16;
  constexpr uint64_t kRead = 1024;
  const size_t ranks = engine.placement().ranks();
  const uint64_t edge = paged ? 16 : ranks > 1 ? 8 : 2;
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
    // Readers need their vertices in ascending order, and long batches let them look ahead.
    const std::span<const Vertex> sorted =
        frontier.listed() ? frontier.list() : std::span<const Vertex>();
    constexpr size_t kSmallestBatch = 256;
    const size_t share = frontier.size() / (4 * engine.workers());
    if (share >= kSmallestBatch || engine.workers() == 1 || sorted.empty())
      return std::max(share, kSmallestBatch);
    // A few hubs are as much work as a long batch.
    const auto sample = sorted.first(std::min(sorted.size(), 4 * kSamples));
    return std::clamp<size_t>(
        divide_up(16 * kLeastEdges * sample.size(), lists.estimate(sample).edges + 1), share,
        kSmallestBatch);
  }
  constexpr uint64_t kLargestBatch = 1024;
  if (frontier.size() <= kSamples) return kSamples;
  return std::max(divide_up(kLeastEdges, usual_length(*lists.decoded(), frontier) + 1),
                  std::min(frontier.size() / (8 * engine.workers()), kLargestBatch));
}

bool has_long_lists(const Engine& engine, const AdjacencyLists& lists, const Frontier& frontier) {
  constexpr uint64_t kEdgesForEach = 16;
  if (lists.decoded() == nullptr || !frontier.listed() || frontier.empty()) return false;
  const uint64_t length = usual_length(*lists.decoded(), frontier);
  return length >= kEdgesForEach * engine.workers() && length * frontier.size() >= kLeastEdges;
}

std::vector<Interval> even_target_ranges(const Engine& engine) {
  const std::vector<Shard>& shards = engine.graph().shards;
  uint64_t total = 0;
  for (const Shard& shard : shards) total += shard.edges + 1;
  std::vector<Interval> ranges(engine.workers());
  uint64_t passed = 0;
  for (const Shard& shard : shards) {
    Interval& range = ranges[(passed + shard.edges / 2) * ranges.size() / total];
    range = {range.size() == 0 ? shard.targets.begin : range.begin, shard.targets.end};
    passed += shard.edges + 1;
  }
  return ranges;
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
