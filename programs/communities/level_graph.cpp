#include "windrow/programs/communities/level_graph.h"

#include <numeric>

#include "windrow/base/shared.h"
#include "windrow/base/sizes.h"
#include "windrow/engine/derived/derived_graph.h"

namespace windrow {
namespace {

/// Adds up edges that repeat soon after each other, so that fewer need sorting.
class EdgeCombiner {
 public:
  EdgeCombiner(Engine& graph, size_t worker)
      : worker_(worker), slots_(graph.memory().allocate<Slot>(kSlots)) {}

  void add(GraphBuilder<KeyValue>& builder, Vertex source, Vertex target, double weight) {
    Slot& slot =
        slots_[(uint64_t{source} << 32 | target) * 0x9e3779b97f4a7c15 / (UINT64_MAX / kSlots + 1)];
    if (slot.source != source || slot.target != target)
      pass_on(builder, std::exchange(slot, {source, target, 0}));
    slot.weight += weight;
  }

  void flush(GraphBuilder<KeyValue>& builder) const {
    for (const Slot& slot : slots_) pass_on(builder, slot);
  }

 private:
  struct Slot {
    Vertex source;
    Vertex target;
    double weight;
  };
  static constexpr size_t kSlots = 1 << 13;

  void pass_on(GraphBuilder<KeyValue>& builder, const Slot& slot) const {
    if (slot.weight != 0) builder.add(worker_, slot.source, slot.target, slot.weight);
  }

  size_t worker_;
  Buffer<Slot> slots_;
};

/// Streams the edges through an external sort.
std::unique_ptr<Engine> coarsen_on_disk(Engine& engine, const LevelGraph& graph,
                                        const Vertex* groups, Vertex count, uint64_t edges) {
  std::vector<EdgeCombiner> combiners;
  while (combiners.size() < engine.workers()) combiners.emplace_back(engine, combiners.size());
  GraphBuilder<KeyValue> builder(
      engine, {.vertices = count, .symmetric = true, .most_edges = edges},
      [](std::span<KeyValue> records) { return add_up_repeats(records); });
  parallel_ranges(engine.workers(), graph.size(), kBlockSize,
                  [&](size_t worker, Vertex begin, Vertex end) {
                    graph.visit(worker, Interval{begin, end}, [&](const AdjacencyList& list) {
                      const auto weight = graph.weigher(list);
                      for (size_t i = 0; i < list.targets.size(); ++i) {
                        if (i + 16 < list.targets.size()) prefetch(groups, list.targets[i + 16]);
                        combiners[worker].add(builder, groups[list.source], groups[list.targets[i]],
                                              static_cast<double>(weight(i)));
                      }
                    });
                  });
  for (const EdgeCombiner& combiner : combiners) combiner.flush(builder);
  return builder.finish();
}

/// The vertices of each group, in no order.
class Members {
 public:
  Members(Engine& engine, const Vertex* groups, Vertex vertices, Vertex count)
      : members_(engine.memory().allocate<Vertex>(vertices)),
        starts_(engine.memory().allocate<Vertex>(count + size_t{1})) {
    Vertex* const starts = starts_.data();
    // Neighbours are often in one group, and each such run takes one atomic addition.
    const auto for_each_run = [&](const auto& visit) {
      parallel_ranges(engine.workers(), vertices, 1 << 14, [&](size_t, Vertex begin, Vertex end) {
        for (Vertex last = begin; begin < end; begin = last) {
          while (last < end && groups[last] == groups[begin]) ++last;
          visit(starts[groups[begin]], Interval{begin, last});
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

  std::span<const Vertex> operator[](Vertex group) const {
    return {members_.data() + starts_[group], members_.data() + starts_[group + size_t{1}]};
  }

 private:
  Buffer<Vertex> members_;
  Buffer<Vertex> starts_;
};

/// Adds up the lists of each group's members. Null if the finer graph or the result does not fit.
std::unique_ptr<LooseLists> coarsen_in_memory(Engine& engine, LevelGraph& graph,
                                              const Vertex* groups, Vertex count) {
  const size_t slots = Tally::slots_for(count);
  const uint64_t tables = engine.workers() * slots * Tally::kBytesPerSlot +
                          uint64_t{graph.size()} * sizeof(Vertex) +
                          count * (sizeof(Vertex) + sizeof(void*));
  if (slots > UINT32_MAX || !graph.load() ||
      tables > plan_memory(engine.memory().spare(), {{Priority::kMain}})[0] ||
      tables > engine.reader().options().largest_state)
    return nullptr;
  const Members members(engine, groups, graph.size(), count);
  std::vector<Tally> tallies;
  while (tallies.size() < engine.workers()) tallies.emplace_back(engine, slots);
  auto coarse = std::make_unique<LooseLists>(
      engine, count, plan_memory(engine.memory().spare(), {{Priority::kSole}})[0]);

  std::atomic<bool> fits = true;
  const uint64_t piece = std::clamp<uint64_t>(count / (1024 * engine.workers()), 1, 256);
  parallel_ranges(engine.workers(), count, piece, [&](size_t worker, Vertex begin, Vertex end) {
    Tally& tally = tallies[worker];
    for (Vertex group = begin; group < end && fits; ++group) {
      uint64_t edges = 0;
      graph.visit(worker, members[group],
                  [&](const AdjacencyList& list) { edges += list.targets.size(); });
      tally.begin(std::min<uint64_t>(edges, count));
      graph.visit(worker, members[group], [&](const AdjacencyList& list) {
        tally.add(list.targets.size(),
                  [&, targets = list.targets, weight = graph.weigher(list)](size_t i) {
                    if (i + 16 < targets.size()) prefetch(groups, targets[i + 16]);
                    return std::pair(groups[targets[i]], weight(i));
                  });
      });
      if (!coarse->set(worker, group, tally)) fits = false;
    }
  });
  return fits ? std::move(coarse) : nullptr;
}

}  // namespace

LooseLists::LooseLists(Engine& engine, Vertex vertices, uint64_t memory)
    : budget_(engine.workspace().memory),
      places_(budget_, vertices),
      lanes_(engine.workers()),
      slab_words_(std::clamp(memory / (16 * lanes_.size()), kPageSize, 8 * kMiB) / sizeof(Vertex)),
      memory_left_(static_cast<int64_t>(memory - std::min(memory, Buffer<void*>::cost(vertices)))) {
}

bool LooseLists::set(size_t worker, Vertex vertex, Tally& tally) {
  const size_t edges = tally.size();
  const size_t words = weights_offset(edges) + edges * sizeof(double) / sizeof(Vertex);
  Lane& lane = lanes_[worker];
  if (lane.free.size() < words) {
    // The first slabs are small, for a small graph.
    const size_t size = std::max(
        words, std::min(slab_words_, kPageSize << std::min<size_t>(2 * lane.slabs.size(), 16)));
    if ((memory_left_ -= static_cast<int64_t>(Buffer<Vertex>::cost(size))) < 0) {
      tally.drain([](Vertex, Weight) {});
      return false;
    }
    lane.free = lane.slabs.emplace_back(budget_, size).span();
  }
  Vertex* target = lane.free.data();
  auto* weight = reinterpret_cast<double*>(target + weights_offset(edges));
  places_[vertex] = target;
  *target = static_cast<Vertex>(edges);
  tally.drain([&](Vertex community, Weight sum) {
    *++target = community;
    *weight++ = static_cast<double>(sum);
  });
  lane.free = lane.free.subspan(words);
  return true;
}

LevelGraph coarsen(Engine& engine, LevelGraph& graph, const Vertex* groups, Vertex count,
                   uint64_t edges) {
  engine.begin_step("coarsening", 0);
  if (auto lists = coarsen_in_memory(engine, graph, groups, count))
    return LevelGraph(std::move(lists));
  return LevelGraph(coarsen_on_disk(engine, graph, groups, count, edges));
}

}  // namespace windrow
