#pragma once

#include <array>
#include <numeric>
#include <span>
#include <vector>

#include "windrow/engine/engine.h"

namespace windrow {

/// Multiplies a vector by the graph: each vertex gets the sum of its in-neighbours' values, each
/// times the edge's weight if the graph has weights. Sums are in double, which stays accurate at a
/// hub, and are added in the same order whatever the threads and the budget.
class NeighborSums {
 public:
  explicit NeighborSums(Engine& engine) : engine_(engine) {
    while (sums_.size() < engine.scan_workers()) {
      sums_.push_back(engine.allocate<double>(std::min(engine.vertex_count(), kWidestInterval)));
    }
  }

  /// Calls `apply(interval, sums)` in parallel as each interval's sums are complete, and returns
  /// the total of its results. `apply` must not change `values`.
  template <class Value, class Apply>
  auto run(const VertexArray<Value>& values, bool again, const Apply& apply) {
    using Total = decltype(apply(Interval(), std::span<const double>()));
    std::vector<Total> totals(engine_.graph().shards.size());
    const auto sums_of = [&](const ShardVisit& at) {
      return sums_[at.worker].first(at.targets.size());
    };
    engine_.scan(
        {.begin =
             [&](const ShardVisit& at) { std::fill_n(sums_of(at).data(), at.targets.size(), 0.0); },
         .edges = [&](const ShardVisit& at,
                      const EdgeBlock& block) { add(block, values.data(), sums_of(at).data()); },
         .end = [&](const ShardVisit& at) { totals[at.shard] = apply(at.targets, sums_of(at)); },
         .weights = engine_.weighted(),
         .again = again});
    return std::accumulate(totals.begin(), totals.end(), Total());
  }

 private:
  template <class Value>
  static void add(const EdgeBlock& block, const Value* values, double* sums) {
    if (block.weights.empty()) {
      add(block, values, sums, [](size_t, double value) { return value; });
    } else {
      add(block, values, sums, [&](size_t i, double value) { return block.weights[i] * value; });
    }
  }

  /// All of a batch's loads come before its stores, so that none waits to learn whether they clash.
  template <class Value, class Scale>
  static void add(const EdgeBlock& block, const Value* values, double* sums, const Scale& scale) {
    constexpr size_t kBatch = 8;
    constexpr size_t kEdgesAhead = 64;
    constexpr size_t kValuesAhead = 512;
    const Vertex* sources = block.sources.data();
    const Vertex* targets = block.targets.data();
    const size_t size = block.sources.size();
    const bool sparse = sources[size - 1] - sources[0] > 4 * size;
    size_t i = 0;
    for (; i + kBatch <= size; i += kBatch) {
      if (!sparse) {
        prefetch(values, sources[i] + kValuesAhead);
        prefetch(values, sources[i + kBatch / 2] + kValuesAhead);
      } else if (i + kEdgesAhead + kBatch <= size) {
        for (size_t j = 0; j < kBatch; ++j) prefetch(values, sources[i + kEdgesAhead + j]);
      }
      std::array<size_t, kBatch> places;
      std::array<double, kBatch> terms;
      for (size_t j = 0; j < kBatch; ++j) {
        places[j] = targets[i + j];
        terms[j] = scale(i + j, values[sources[i + j]]);
      }
      for (size_t j = 0; j < kBatch; ++j) sums[places[j]] += terms[j];
    }
    for (; i < size; ++i) sums[targets[i]] += scale(i, values[sources[i]]);
  }

  Engine& engine_;
  std::vector<Buffer<double>> sums_;
};

}  // namespace windrow
