#include "windrow/programs/communities/coarsening.h"

#include <numeric>

#include "windrow/base/shared.h"
#include "windrow/base/sizes.h"
#include "windrow/engine/derived/derived_graph.h"
#include "windrow/programs/communities/list_dealer.h"

namespace windrow {
namespace {

/// Adds up edges that repeat soon after each other, so that fewer need sorting.
class EdgeCombiner {
 public:
  EdgeCombiner(Engine& graph, size_t worker)
      : worker_(worker), slots_(graph.memory().allocate<Slot>(kSlots)) {}

  void add(ListDealer& dealer, Vertex source, Vertex target, double weight) {
    Slot& slot =
        slots_[(uint64_t{source} << 32 | target) * 0x9e3779b97f4a7c15 / (UINT64_MAX / kSlots + 1)];
    if (slot.source != source || slot.target != target)
      pass_on(dealer, std::exchange(slot, {source, target, 0}));
    slot.weight += weight;
  }

  void flush(ListDealer& dealer) const {
    for (const Slot& slot : slots_) pass_on(dealer, slot);
  }

 private:
  struct Slot {
    Vertex source;
    Vertex target;
    double weight;
  };
  static constexpr size_t kSlots = 1 << 13;

  void pass_on(ListDealer& dealer, const Slot& slot) const {
    if (slot.weight != 0) dealer.add(worker_, {slot.source, {&slot.target, 1}, {&slot.weight, 1}});
  }

  size_t worker_;
  Buffer<Slot> slots_;
};

/// Streams the edges through an external sort.
std::unique_ptr<Engine> coarsen_on_disk(Engine& engine, const Team& team, const LevelGraph& graph,
                                        const Grouping& groups, uint64_t edges) {
  const Vertex count = groups.count;
  std::vector<EdgeCombiner> combiners;
  while (combiners.size() < engine.workers()) combiners.emplace_back(engine, combiners.size());
  GraphBuilder<KeyValue> builder(
      engine, {.vertices = count, .symmetric = team.cluster() == nullptr, .most_edges = edges},
      [](std::span<KeyValue> records) { return add_up_repeats(records); });
  ListDealer dealer(engine, team, count, true, [&](size_t worker, const AdjacencyList& piece) {
    for (size_t i = 0; i < piece.targets.size(); ++i)
      builder.add(worker, piece.source, piece.targets[i], piece.weights[i]);
  });
  team.for_each_stretch(graph.size(), [&](size_t worker, Interval vertices) {
    graph.visit(worker, vertices, [&](const AdjacencyList& list) {
      const auto weight = graph.weigher(list);
      for (size_t i = 0; i < list.targets.size(); ++i) {
        if (i + 16 < list.targets.size()) groups.prefetch(list.targets[i + 16]);
        combiners[worker].add(dealer, groups[list.source], groups[list.targets[i]],
                              static_cast<double>(weight(i)));
      }
    });
  });
  for (const EdgeCombiner& combiner : combiners) combiner.flush(dealer);
  dealer.finish();
  return builder.finish();
}

/// This rank's vertices of each group that it knows, in no order.
class Members {
 public:
  Members(Engine& engine, const Team& team, const Grouping& groups, const Places& known_groups)
      : members_(engine.memory().allocate<Vertex>(team.deal(groups.known.bound()).slots())),
        starts_(engine.memory().allocate<Vertex>(known_groups.size() + size_t{1})) {
    Vertex* const starts = starts_.data();
    // Neighbours are often in one group, and each such run takes one atomic addition.
    const auto for_each_run = [&](const auto& visit) {
      team.for_each_stretch(groups.known.bound(), [&](size_t, Interval stretch) {
        auto [begin, end] = stretch;
        for (Vertex last = begin; begin < end; begin = last) {
          while (last < end && groups[last] == groups[begin]) ++last;
          visit(starts[known_groups[groups[begin]]], Interval{begin, last});
        }
      });
    };
    for_each_run([](Vertex& size, Interval run) { add_shared(size, run.size()); });
    std::partial_sum(starts_.begin(), starts_.end(), starts);
    for_each_run([&](Vertex& place, Interval run) {
      Vertex* const end = members_.data() + add_shared(place, 0 - run.size());
      std::iota(end - run.size(), end, run.begin);
    });
  }

  std::span<const Vertex> operator[](Vertex place) const {
    return {members_.data() + starts_[place], members_.data() + starts_[place + size_t{1}]};
  }

 private:
  Buffer<Vertex> members_;
  Buffer<Vertex> starts_;
};

/// Drains `tally` into pieces of the list of `group`.
void deal_tally(size_t worker, Vertex group, Tally& tally, ListDealer& dealer) {
  std::array<Vertex, kBlockSize> targets;
  std::array<double, kBlockSize> weights;
  size_t size = 0;
  const auto flush = [&] {
    dealer.add(worker, {group, {targets.data(), size}, {weights.data(), size}});
    size = 0;
  };
  tally.drain([&](Vertex target, Weight weight) {
    if (size == kBlockSize) flush();
    targets[size] = target;
    weights[size++] = static_cast<double>(weight);
  });
  flush();
}

/// Adds up the pieces that several ranks have made of one list. Returns false if memory runs out.
bool join_pieces(const Team& team, LooseLists& lists, std::span<Tally> tallies) {
  std::atomic<bool> fits = true;
  team.for_each_stretch(lists.size(), [&](size_t worker, Interval groups) {
    for (Vertex group = groups.begin; group < groups.end && fits; ++group) {
      if (!lists.has_pieces(group)) continue;
      uint64_t edges = 0;
      lists.visit(group, [&](const AdjacencyList& piece) { edges += piece.targets.size(); });
      edges = std::min<uint64_t>(edges, lists.size());
      if (edges >= tallies[worker].capacity()) {
        fits = false;
        return;
      }
      tallies[worker].begin(edges);
      lists.visit(group, [&](const AdjacencyList& piece) {
        tallies[worker].add(piece.targets.size(), [&](size_t i) {
          return std::pair(piece.targets[i], static_cast<Weight>(piece.weights[i]));
        });
      });
      if (!lists.set(worker, group, tallies[worker])) fits = false;
    }
  });
  return fits;
}

/// Adds up the lists of each group's members. Null if the finer graph or the result does not fit.
std::unique_ptr<LooseLists> coarsen_in_memory(Engine& engine, const Team& team, LevelGraph& graph,
                                              const Grouping& groups) {
  // A joined list may be longer than those of which this rank has made pieces.
  constexpr uint64_t kLeastTally = 4 * kBlockSize;
  const Vertex count = groups.count;
  const Places known = groups.known.is_whole()
                           ? Places(count)
                           : Places(engine, count, std::span(groups.numbers, groups.known.size()));
  const size_t slots =
      Tally::slots_for(std::min<uint64_t>(std::max<uint64_t>(known.size(), kLeastTally), count));
  const uint64_t tables = engine.workers() * slots * Tally::kBytesPerSlot +
                          (team.deal(graph.size()).slots() + known.size()) * sizeof(Vertex) +
                          team.deal(count).slots() * sizeof(void*);
  if (team.any(slots > UINT32_MAX || !graph.load() ||
               tables > plan_memory(engine.memory().spare(), {{Priority::kMain}})[0] ||
               tables > engine.reader().options().largest_state))
    return nullptr;
  const Members members(engine, team, groups, known);
  std::vector<Tally> tallies;
  while (tallies.size() < engine.workers()) tallies.emplace_back(engine, slots);
  auto coarse = std::make_unique<LooseLists>(
      engine, team, count, true,
      plan_memory(spare_for_lists(engine, team, count), {{Priority::kSole}})[0]);

  std::atomic<bool> fits = true;
  ListDealer dealer(engine, team, count, true, [&](size_t worker, const AdjacencyList& piece) {
    if (!coarse->add(worker, piece)) fits = false;
  });
  const uint64_t piece = std::clamp<uint64_t>(known.size() / (1024 * engine.workers()), 1, 256);
  parallel_ranges(
      engine.workers(), known.size(), piece, [&](size_t worker, Vertex begin, Vertex end) {
        Tally& tally = tallies[worker];
        for (Vertex place = begin; place < end && fits; ++place) {
          const std::span<const Vertex> vertices = members[place];
          if (vertices.empty()) continue;
          const Vertex group = groups[vertices[0]];
          uint64_t edges = 0;
          graph.visit(worker, vertices,
                      [&](const AdjacencyList& list) { edges += list.targets.size(); });
          tally.begin(std::min<uint64_t>(edges, known.size()));
          graph.visit(worker, vertices, [&](const AdjacencyList& list) {
            tally.add(list.targets.size(),
                      [&, targets = list.targets, weight = graph.weigher(list)](size_t i) {
                        if (i + 16 < targets.size()) groups.prefetch(targets[i + 16]);
                        return std::pair(groups[targets[i]], weight(i));
                      });
          });
          if (team.cluster() != nullptr) {
            deal_tally(worker, group, tally, dealer);
          } else if (!coarse->set(worker, group, tally)) {
            fits = false;
          }
        }
      });
  dealer.finish();
  if (team.any(!fits) ||
      (team.cluster() != nullptr && team.any(!join_pieces(team, *coarse, tallies))))
    return nullptr;
  return coarse;
}

}  // namespace

LevelGraph coarsen(Engine& engine, const Team& team, LevelGraph& graph, const Grouping& groups,
                   uint64_t edges) {
  engine.begin_step("coarsening", 0);
  if (auto lists = coarsen_in_memory(engine, team, graph, groups))
    return LevelGraph(std::move(lists));
  return LevelGraph(coarsen_on_disk(engine, team, graph, groups, edges));
}

}  // namespace windrow
