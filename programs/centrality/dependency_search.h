// One source of Brandes' algorithm. It needs only out-edges, and keeps no lists of predecessors.
#pragma once

#include <fmt/core.h>

#include "windrow/base/error.h"
#include "windrow/engine/models/deferred_state.h"
#include "windrow/engine/models/flood_rules.h"
#include "windrow/engine/models/traversal.h"
#include "windrow/engine/queries/sources.h"
#include "windrow/programs/centrality/path_count.h"
#include "windrow/storage/io/spill_stack.h"

namespace windrow {

/// Each vertex's sum of dependencies, in whole multiples of 1 / `scale`. The order in which the
/// sources end then does not change it.
struct DependencyTotals {
  struct Adding {
    using Value = uint64_t;
    using Change = uint64_t;
    static void apply(Value& sum, Change more) { add_shared(sum, more); }
  };

  DeferredState<Adding> sums;
  double scale;
  /// If set, a path counts for a vertex only by the share of its length that lies before the
  /// vertex. This is the least weight, and no weight is more than 2^64 times as large.
  std::optional<double> unit_of_length;
};

/// A search throws this if a vertex has more shortest paths than its `Count` holds.
struct TooManyPaths {};

/// A search takes the vertices in *waves*: a vertex comes after all that lead to it on a shortest
/// path. Forwards it counts each vertex's paths. Backwards it replaces each count by
/// (1 + dependency) / count, so that a vertex need only add up the values of those it leads to.
template <class Count, bool kWeighted>
class DependencySearch {
 public:
  static constexpr size_t kBytesForVertex =
      sizeof(Count) + 1 + (kWeighted ? sizeof(double) + sizeof(uint32_t) : 0);

  /// It runs on the thread of `worker`, or without one on all threads.
  DependencySearch(Engine& engine, std::optional<size_t> worker)
      : engine_(engine),
        lists_(engine.lists(kWeighted)),
        worker_(worker),
        wave_(engine.frontier()),
        next_(engine.frontier()),
        reached_(engine.frontier()),
        finished_(engine.frontier()),
        counts_(engine.vertex_array<Count>()),
        waves_(engine.workspace(), std::min<uint64_t>(8 * engine.vertex_count(), kMiB)) {
    if constexpr (kWeighted) {
      distances_ = engine.vertex_array<double>();
      awaited_ = engine.vertex_array<uint32_t>();
      std::ranges::fill(distances_, HUGE_VAL);
    }
  }

  void add_dependencies(Vertex source, DependencyTotals& totals) {
    if constexpr (kWeighted) {
      find_distances(source);
      count_awaited_edges();
    }
    counts_[source] = Count(1);
    paths_ = 0;
    Vertex hops = 0;
    for (wave_.add(source); !wave_.empty(); advance(), ++hops) {
      record_wave();
      count_paths();
    }
    // The first wave is the source, which has no dependency on itself.
    for (; waves_.size() > 2; wave_.clear()) {
      for (Vertex left = waves_.pop(); left > 0; --left) wave_.add(waves_.pop());
      gather_dependencies(totals, --hops);
      if constexpr (!kWeighted) for_each_in(wave_, [&](Vertex vertex) { finished_.add(vertex); });
    }
    reset();
  }

 private:
  using Members = std::span<const Vertex>;

  /// In ascending order, except that a short list is left as it is.
  template <class Visit>
  void for_each_in(const Frontier& set, const Visit& visit) const {
    const auto each = [&](size_t, Members members) { std::ranges::for_each(members, visit); };
    set.listed() ? each(0, set.unsorted_list()) : set.share_out(1, set.size(), each);
  }

  /// Calls `work(worker, members, next, shared)` for batches of `set`. Unless `shared`, they come
  /// in ascending order on one thread. `next.add` puts a vertex into the next wave.
  template <class Work>
  void step(Frontier& set, bool may_share, const Work& work) {
    check_interrupt();
    if (!worker_) engine_.reader().follow_fetches();
    const Members sorted = set.listed() ? set.list() : Members();
    if (may_share && !worker_ && set.size() > 1 && engine_.workers() > 1) {
      if (const size_t batch = batch_size_for(engine_, lists_, set); batch < set.size()) {
        return set.share_out(engine_.workers(), batch, [&](size_t worker, Members members) {
          Frontier::Adder next(next_);
          work(worker, members, next, std::true_type());
        });
      }
    }
    const auto alone = [&](size_t, Members members) {
      work(worker_.value_or(0), members, next_, std::false_type());
    };
    set.listed() ? alone(0, sorted) : set.share_out(1, set.size(), alone);
  }

  void advance() {
    wave_.clear();
    std::swap(wave_, next_);
  }

  /// Calls `follow(source, target)` for each edge of `members` that lies on a shortest path, and
  /// once for parallel ones. By hops, those are the edges to vertices that are `inside` the set, or
  /// not. `end(source)` follows a vertex's edges.
  template <class Follow, class End>
  void for_each_step(size_t worker, Members members, const Frontier& set, bool inside,
                     const Follow& follow, const End& end) const {
    Vertex last = kNoVertex;
    lists_.visit(worker, members, [&, bits = set.words().data()](const AdjacencyList list) {
      const double from = kWeighted ? distances_[list.source] : 0;
      const auto leads_on = [&](size_t i) {
        const Vertex target = list.targets[i];
        if constexpr (kWeighted) return from + list.weights[i] == distances_[target];
        return (bits[target / 64] >> target % 64 & 1) == uint64_t{inside};
      };
      // Picking the edges first keeps an unpredictable branch out of the loop.
      std::array<Vertex, 256> picked;
      for (size_t i = 0; i < list.targets.size();) {
        size_t count = 0;
        for (const size_t stop = std::min(i + picked.size(), list.targets.size()); i < stop; ++i) {
          picked[count] = list.targets[i];
          count += leads_on(i) ? 1 : 0;
        }
        for (const Vertex target : std::span(picked.data(), count)) {
          if (std::exchange(last, target) != target) follow(list.source, target);
        }
      }
      if (!list.last) return;
      last = kNoVertex;
      end(list.source);
    });
  }

  /// Bellman-Ford, as in `sssp`.
  void find_distances(Vertex source) {
    distances_[source] = 0;
    for (wave_.add(source); !wave_.empty(); advance()) {
      const double horizon = nearer_half(wave_, distances_.data()).value_or(HUGE_VAL);
      for_each_in(wave_, [&](Vertex vertex) { reached_.add(vertex); });
      step(wave_, true, [&](size_t worker, Members members, auto& next, auto shared) {
        const auto relax = [&](const AdjacencyList list) {
          const double from = load_shared(distances_[list.source]);
          for (size_t i = 0; i < list.targets.size(); ++i) {
            double& to = distances_[list.targets[i]];
            const double offer = from + list.weights[i];
            if (offer >= load_shared(to)) continue;
            shared ? lower_shared(to, offer) : void(to = offer);
            next.add(list.targets[i]);
          }
        };
        visit_or_hold_back(
            members, 0, next,
            [&](Vertex vertex) { return load_shared(distances_[vertex]) > horizon; },
            [&](Members near) { lists_.visit(worker, near, relax); });
      });
    }
  }

  void count_awaited_edges() {
    step(reached_, true, [&](size_t worker, Members members, auto&, auto shared) {
      const auto count = [&](Vertex source, Vertex target) {
        if (distances_[source] == distances_[target])
          throw InputError(fmt::format(
              "an edge is so light that it adds nothing to a path of length {}, so shortest "
              "paths cannot be counted; raise the least weights, or pass {}",
              distances_[source], switch_on("unweighted")));
        shared ? add_shared(awaited_[target], 1) : ++awaited_[target];
      };
      for_each_step(worker, members, reached_, true, count, [](Vertex) {});
    });
  }

  /// Pushes the wave so that it comes back in ascending order, below its size.
  void record_wave() {
    const auto record = [&](Vertex vertex) {
      if (!is_in_range(counts_[vertex])) throw TooManyPaths();
      if constexpr (std::is_same_v<Count, double>) paths_ += counts_[vertex];
      reached_.add(vertex);
      waves_.push(vertex);
    };
    const Members sorted = wave_.listed() ? wave_.list() : Members();
    wave_.listed() ? void(std::for_each(sorted.rbegin(), sorted.rend(), record))
                   : for_each_in(wave_, record);
    waves_.push(static_cast<Vertex>(wave_.size()));
  }

  /// Threads share a wave only while the sums are exact, and so the same in any order.
  void count_paths() {
    constexpr bool kPlain = std::is_same_v<Count, double>;
    step(wave_, kPlain && paths_ < 0x1p52,
         [&](size_t worker, Members members, auto& next, auto shared) {
           const auto pass_on = [&, counts = counts_.data()](Vertex source, Vertex target) {
             if constexpr (shared && kPlain) {
               add_shared(counts[target], counts[source]);
             } else {
               counts[target] = counts[target] + counts[source];
             }
             if (!kWeighted ||
                 (shared ? add_shared(awaited_[target], UINT32_MAX) : awaited_[target]--) == 1)
               next.add(target);
           };
           for_each_step(worker, members, reached_, false, pass_on, [](Vertex) {});
         });
  }

  void gather_dependencies(DependencyTotals& totals, Vertex hops) {
    step(wave_, true, [&](size_t worker, Members members, auto&, auto) {
      Count sum{};
      Count* const counts = counts_.data();
      const auto conclude = [&](Vertex vertex) {
        const double length = !totals.unit_of_length ? 1
                              : kWeighted            ? distances_[vertex] / *totals.unit_of_length
                                                     : hops;
        const double dependency = counts[vertex] * sum * length;
        if (dependency > 0)
          totals.sums.change(worker, vertex, static_cast<int64_t>(dependency * totals.scale));
        counts[vertex] = reciprocal(counts[vertex], length) + std::exchange(sum, {});
      };
      for_each_step(
          worker, members, finished_, true,
          [&](Vertex, Vertex target) { sum = sum + counts[target]; }, conclude);
    });
  }

  void reset() {
    for_each_in(reached_, [&](Vertex vertex) {
      counts_[vertex] = {};
      if constexpr (kWeighted) distances_[vertex] = HUGE_VAL;
    });
    reached_.clear();
    finished_.clear();
    waves_.clear();
  }

  Engine& engine_;
  const AdjacencyLists& lists_;
  std::optional<size_t> worker_;
  Frontier wave_;
  Frontier next_;
  Frontier reached_;
  Frontier finished_;  // On the way back.
  VertexArray<Count> counts_;
  VertexArray<double> distances_;
  VertexArray<uint32_t> awaited_;  // In-edges on shortest paths that have not been followed yet.
  SpillStack<Vertex> waves_;
  double paths_ = 0;  // No count is larger.
};

}  // namespace windrow
