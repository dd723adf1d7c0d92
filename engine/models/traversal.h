#pragma once

#include <atomic>
#include <concepts>
#include <optional>

#include "windrow/base/interrupt.h"
#include "windrow/base/shared.h"
#include "windrow/base/sizes.h"
#include "windrow/engine/distributed/halo_update.h"
#include "windrow/engine/models/gather.h"
#include "windrow/storage/sort/records.h"

namespace windrow {

// On several ranks these are collectives, and each rank has the members that it owns.

/// Whether fetching the adjacency lists of `frontier` should be cheaper than a scan. `paged` says
/// that each edge then costs a random access to a file.
bool prefers_fetch(Engine& engine, Frontier& frontier, bool paged);

/// Adds the out-neighbours of `frontier` to `reached`. `halo` has no values, and is kept by the
/// caller for its next call.
void add_neighbors(Engine& engine, Frontier& frontier, Frontier& reached, HaloUpdate& halo);

/// How many members of `frontier` one worker fetches at a time. It sorts them if `lists` need that.
size_t batch_size_for(const Engine& engine, const AdjacencyLists& lists, Frontier& frontier);

/// Whether the lists of `frontier` are decoded, and so long that all workers can share each of
/// them.
bool has_long_lists(const Engine& engine, const AdjacencyLists& lists, const Frontier& frontier);
/// A range of vertices for each worker, with about equally many in-edges.
std::vector<Interval> even_target_ranges(const Engine& engine);

/// Adds the `members` for which `waits` is true to `next`. Calls `visit(vertices)` for the others,
/// a piece at a time, with `offset` added to each.
template <class Next, class Waits, class Visit>
void visit_or_hold_back(std::span<const Vertex> members, Vertex offset, Next& next,
                        const Waits& waits, const Visit& visit) {
  std::array<Vertex, kBlockSize> going;
  while (!members.empty()) {
    size_t count = 0;
    const auto piece = members.first(std::min(members.size(), going.size()));
    for (const Vertex member : piece)
      waits(member) ? next.add(member) : void(going[count++] = offset + member);
    visit(std::span<const Vertex>(going.data(), count));
    members = members.subspan(piece.size());
  }
}

/// Decodes all adjacency lists once a traversal has shown that it will be long. One that ends
/// within a few steps is faster by scans, and one that stays small needs few lists.
class DecodingRule {
 public:
  /// Counts a step from so many `members`, and returns whether the lists are decoded.
  bool step(AdjacencyLists& lists, uint64_t members, Vertex vertices);

 private:
  uint64_t steps_ = 0;
  uint64_t evidence_ = 0;
};

/// Steps a frontier along out-edges, by fetch or by scan, whichever is cheaper at each step.
/// Sources and targets may be the same state; an edge may then see a value of this step or the
/// last.
template <class Source, class Target = Source>
class Traversal {
  static_assert(std::atomic_ref<Source>::is_always_lock_free &&
                    std::atomic_ref<Target>::is_always_lock_free,
                "a traversal's values take at most 8 bytes");

 public:
  /// Fetching takes memory before the states do, so make the traversal first.
  explicit Traversal(Engine& engine, bool weights = false)
      : frontier(engine.frontier()),
        engine_(engine),
        next_(engine.frontier()),
        weights_(weights && engine.weighted()) {
    engine.lists(weights_);
  }

  /// On several ranks, each counts only the members that it owns.
  Frontier frontier;

  /// Whether the frontier is empty, on all ranks.
  bool done() {
    engine_.placement().keep_owned(frontier);
    return !on_any_rank(engine_, !frontier.empty());
  }

  /// Optional: true for a value that no update will change. Shards of such targets are skipped.
  bool (*settled)(const Target&) = nullptr;

  /// Set this if `update` changes nothing but the target's value, and the outcome does not depend
  /// on the order of the edges. Steps by fetch then run in parallel, and may repeat an update on a
  /// fresh copy of the value.
  bool order_free = false;

  /// Optional: in the next step, a member whose value is above this may stay in the frontier
  /// instead of being expanded.
  std::optional<Source> horizon;
  /// Set this too if few members lie within the horizon. The others then always stay, and the step
  /// is no sign of a long traversal.
  bool is_narrow = false;

  /// Calls `update(source value, target value&, weight)`, or just `update(target value&)`, for each
  /// edge that leaves the frontier, never for one target on two threads. Targets for which it
  /// returns true are the next frontier.
  template <class Update>
  void expand(VertexState<Source>& sources, VertexState<Target>& targets, const Update& update) {
    check_interrupt();
    engine_.placement().keep_owned(frontier);
    const bool parallel = order_free && sources.in_memory() && targets.in_memory() &&
                          !engine_.placement().is_spread();
    const bool decoded =
        parallel && decoder_.step(engine_.lists(weights_), is_narrow ? 0 : frontier.size(),
                                  engine_.vertex_count());
    if (!decoded) hold_back(sources);
    horizon = decoded ? horizon : std::nullopt;
    if (!targets.in_memory() && std::exchange(cached_, &targets) != &targets)
      targets.resize_cache(
          engine_.memory().grant({Priority::kMajor, engine_.reader().options().largest_state}));
    if (decoded || prefers_fetch(engine_, frontier, !targets.in_memory())) {
      if (!decoded) engine_.reader().follow_fetches();
      parallel ? by_parallel_fetch(sources.data(), targets.data(), update)
               : by_fetch(sources, targets, update);
    } else {
      constexpr bool kBlind = std::is_invocable_v<Update, Target&>;
      std::optional<HaloUpdate>& halo = halos_[kBlind ? 0 : 1];
      if (!halo) halo.emplace(engine_, kBlind ? 0 : sizeof(Source));
      kBlind ? halo->share_members(frontier) : halo->share(sources, frontier, &frontier);
      by_scan(kBlind ? no_sources_ : sources, targets, update);
      if (engine_.reader().scans_from_disk()) engine_.lists(weights_).count_scan();
    }
    std::swap(frontier, next_);
    next_.clear();
    horizon.reset();
    is_narrow = false;
  }

  template <class Update>
  void expand(VertexState<Target>& state, const Update& update) {
    expand(state, state, update);
  }

  /// Gives back the memory that its steps have taken, and that of the cache of `targets`.
  void release(VertexState<Target>& targets) {
    gather_.reset();
    waiting_ = {};
    if (std::exchange(cached_, nullptr) == &targets) targets.shrink_cache();
  }

 private:
  template <class Update>
  static bool apply(const Update& update, const Source& from, Target& to, double weight) {
    if constexpr (std::is_invocable_v<Update, Target&>) {
      return update(to);
    } else {
      return update(from, to, weight);
    }
  }

  static bool is_beyond(const std::optional<Source>& limit, const Source& value) {
    if constexpr (std::totally_ordered<Source>) return limit && value > *limit;
    return false;
  }

  void hold_back(const VertexState<Source>& sources) {
    if (!horizon || !(frontier.listed() || is_narrow)) return;
    frontier.remove_if([&](Vertex vertex) {
      const bool waits = is_beyond(horizon, sources.get(vertex));
      if (waits) next_.add(vertex);
      return waits;
    });
  }

  template <class Update>
  void by_parallel_fetch(Source* sources, Target* targets, const Update& update) {
    constexpr bool kBlind = std::is_invocable_v<Update, Target&>;
    const AdjacencyLists& lists = engine_.lists(weights_);
    if constexpr (kBlind) {
      if (!horizon && has_long_lists(engine_, lists, frontier))
        return by_target_ranges(*lists.decoded(), targets, update);
    }
    const size_t batch = batch_size_for(engine_, lists, frontier);
    frontier.drain(engine_.workers(), batch, [&](size_t worker, std::span<const Vertex> members) {
      Frontier::Adder next(next_);
      uint64_t edges = 0;
      // The list is a copy, so that stores to the values do not force it out of registers.
      const auto follow = [&, sources, targets, update](const AdjacencyList list) {
        const Source from = kBlind ? Source{} : load_shared(sources[list.source]);
        for (size_t i = 0; i < list.targets.size(); ++i) {
          if (i + 16 < list.targets.size()) prefetch(targets, list.targets[i + 16]);
          if (change_shared(targets[list.targets[i]],
                            [&](Target& to) { return apply(update, from, to, list.weight(i)); }))
            next.add(list.targets[i]);
        }
        edges += list.targets.size();
      };
      const auto waits = [&](Vertex vertex) {
        return is_beyond(horizon, load_shared(sources[vertex]));
      };
      const auto visit = [&](std::span<const Vertex> near) { lists.visit(worker, near, follow); };
      horizon ? visit_or_hold_back(members, 0, next, waits, visit) : visit(members);
      engine_.workspace().progress->advance(edges);
    });
  }

  /// Each worker goes through all lists, but only for its own targets. Threads then do not fight
  /// over the values of hubs.
  template <class Update>
  void by_target_ranges(const DecodedLists& lists, Target* targets, const Update& update) {
    if (ranges_.empty()) ranges_ = even_target_ranges(engine_);
    const std::span<const Vertex> members = frontier.unsorted_list();
    run_workers(ranges_.size(), [&](size_t worker) {
      Frontier::Adder next(next_);
      uint64_t edges = 0;
      lists.for_each(
          members, [&, targets, update, own = ranges_[worker]](const AdjacencyList& list) {
            check_interrupt();
            const auto first = own.begin == 0 ? list.targets.begin()
                                              : std::ranges::lower_bound(list.targets, own.begin);
            auto edge = first;
            for (; edge != list.targets.end() && own.contains(*edge); ++edge) {
              if (list.targets.end() - edge > 16)
                prefetch(targets, std::min(edge[16], own.end - 1));
              if (update(targets[*edge])) next.add(*edge);
            }
            edges += edge - first;
          });
      engine_.workspace().progress->advance(edges);
    });
    frontier.clear();
  }

  /// An edge into another part goes to its owner.
  template <bool kBlind, class Update>
  void by_fetch_and_send(const VertexState<Source>& sources, VertexState<Target>& targets,
                         const Update& update) {
    struct Step {
      double weight;
      Source from;
      Vertex target;
    };
    const auto take = [&](const Step& step) {
      change_one(targets, checked_vertex(engine_, step.target),
                 [&](Target& to) { return apply(update, step.from, to, step.weight); });
    };
    OwnerExchange exchange(
        engine_, kBlind ? Exchange::each<Vertex>([&](size_t, Vertex target) {
          take({1, {}, target});
        })
                        : Exchange::each<Step>([&](size_t, const Step& step) { take(step); }));
    engine_.lists(weights_).fetch(frontier, [&](const AdjacencyList& list) {
      Step step{1, kBlind ? Source{} : sources.get(list.source), 0};
      for (size_t i = 0; i < list.targets.size(); ++i) {
        step.target = exchange.home(list.targets[i]);
        step.weight = list.weight(i);
        if (!(kBlind ? exchange.forwards(0, list.targets[i], step.target)
                     : exchange.forwards(0, list.targets[i], step)))
          take(step);
      }
      engine_.workspace().progress->advance(list.targets.size());
    });
    exchange.finish();
  }

  /// A page whose values stay the same need not be written back.
  template <class Change>
  void change_one(VertexState<Target>& targets, Vertex target, const Change& change) {
    const Target before = targets.get(target);
    Target after = before;
    if (change(after)) next_.add(target);
    if (!same_bytes(before, after)) targets.set(target, after);
  }

  /// Many targets wait and are sorted, so that each of their pages is read once.
  template <class Update>
  void by_sorted_targets(VertexState<Target>& targets, const Update& update) {
    if (waiting_.size() == 0) {
      waiting_ = engine_.memory().allocate<Vertex>(
          engine_.memory().grant({Priority::kMinor, 64 * kMiB, kBlockSize * sizeof(Vertex)}) /
          sizeof(Vertex));
    }
    size_t count = 0;
    const auto flush = [&] {
      constexpr size_t kWorthSorting = 256;
      if (count >= kWorthSorting) sort_vertices(waiting_.first(count));
      for (const Vertex target : waiting_.first(count)) change_one(targets, target, update);
      engine_.workspace().progress->advance(std::exchange(count, 0));
    };
    engine_.lists(weights_).fetch(frontier, [&](const AdjacencyList& list) {
      if (count + list.targets.size() > waiting_.size()) flush();
      std::ranges::copy(list.targets, waiting_.data() + count);
      count += list.targets.size();
    });
    flush();
  }

  template <class Update>
  void by_fetch(const VertexState<Source>& sources, VertexState<Target>& targets,
                const Update& update) {
    constexpr bool kBlind = std::is_invocable_v<Update, Target&>;
    if (engine_.placement().is_spread()) return by_fetch_and_send<kBlind>(sources, targets, update);
    if constexpr (kBlind) {
      if (order_free && !targets.in_memory()) return by_sorted_targets(targets, update);
    }
    uint64_t edges = 0;
    engine_.lists(weights_).fetch(frontier, [&](const AdjacencyList& list) {
      const auto follow = [&, from = kBlind ? Source{} : sources.get(list.source)](size_t i,
                                                                                   Target& to) {
        return apply(update, from, to, list.weight(i));
      };
      edges += list.targets.size();
      if (!targets.in_memory()) {
        for (size_t i = 0; i < list.targets.size(); ++i)
          change_one(targets, list.targets[i], [&](Target& to) { return follow(i, to); });
        return;
      }
      Target* values = targets.data();
      for (size_t i = 0; i < list.targets.size(); ++i) {
        if (i + 16 < list.targets.size()) prefetch(values, list.targets[i + 16]);
        if (follow(i, values[list.targets[i]])) next_.add(list.targets[i]);
      }
    });
    engine_.workspace().progress->advance(edges);
  }

  template <class Update>
  void by_scan(const VertexState<Source>& sources, VertexState<Target>& targets,
               const Update& update) {
    if (!gather_ || gathered_ != &sources) gather_.emplace(engine_, *(gathered_ = &sources));
    open_shards_.resize(engine_.graph().shards.size(), 1);
    if (settled != nullptr) {
      for_each_interval(engine_, [&](const ShardVisit& at) {
        if (open_shards_[at.shard] == 0) return;
        const std::span<Target> values = targets.open(at);
        Vertex open = 0;
        while (open < values.size() &&
               (settled(values[open]) || !engine_.placement().owns(at.targets.begin + open)))
          ++open;
        open_shards_[at.shard] = open < values.size() ? 1 : 0;
      });
    }
    const auto begin = [&](const ShardVisit& at, std::span<Target> values) {
      targets.read(at.targets.begin, values);
    };
    const auto edges = [&](const ShardVisit& at, const EdgeBlock& block, SourceValues<Source> from,
                           Target* values) {
      // Picking the edges first keeps that unpredictable branch out of the loop.
      std::array<uint16_t, kBlockSize> picked;
      const size_t count = frontier.pick(block.sources, picked.data());
      const Vertex* edge_sources = block.sources.data();
      const Vertex* edge_targets = block.targets.data();
      const double* weights = weights_ ? block.weights.data() : nullptr;
      const Update local = update;
      for (const size_t i : std::span(picked.data(), count)) {
        Target& to = values[edge_targets[i]];
        bool reached = false;
        if constexpr (std::is_invocable_v<Update, Target&>) {
          reached = local(to);
        } else {
          reached =
              local(load_shared(from[edge_sources[i]]), to, weights != nullptr ? weights[i] : 1);
        }
        if (reached) next_.add_shared(at.targets.begin + edge_targets[i]);
      }
    };
    const auto end = [&](const ShardVisit& at, std::span<Target> values) {
      if (!targets.in_memory()) return targets.write(at.targets.begin, values);
      Target* kept = targets.data() + at.targets.begin;
      for (const Target& value : values) store_shared(*kept++, value);
    };
    gather_->run({begin,
                  edges,
                  end,
                  {.wants_shard = [&](size_t shard) { return open_shards_[shard] != 0; },
                   .wants_sources = [&](Interval vertices) { return frontier.any_in(vertices); },
                   .weights = weights_}});
    next_.recount();
  }

  Engine& engine_;
  Frontier next_;
  bool weights_;
  DecodingRule decoder_;
  std::vector<Interval> ranges_;
  std::optional<Gather<Source, Target>> gather_;
  const VertexState<Source>* gathered_ = nullptr;
  VertexState<Source> no_sources_;
  const VertexState<Target>* cached_ = nullptr;  // Paged, with a large cache.
  Buffer<Vertex> waiting_;
  std::vector<uint8_t> open_shards_;
  std::array<std::optional<HaloUpdate>, 2> halos_;  // Without values, and with.
};

}  // namespace windrow
