#pragma once

#include <algorithm>
#include <array>

#include "windrow/base/parallel.h"
#include "windrow/base/sizes.h"
#include "windrow/engine/models/tiles.h"

namespace windrow {

/// Values of some vertices, indexed by vertex.
template <class T>
class SourceValues {
 public:
  SourceValues(T* values, Vertex first)
      : origin_(reinterpret_cast<uintptr_t>(values) - first * sizeof(T)) {}

  T& operator[](size_t vertex) const { return *reinterpret_cast<T*>(origin_ + vertex * sizeof(T)); }
  void prefetch(size_t vertex) const { windrow::prefetch(reinterpret_cast<T*>(origin_), vertex); }

 private:
  uintptr_t origin_;
};

/// A scan that gives each edge its source's value and an accumulator for its target. It is tiled if
/// the sources are paged.
template <class Source, class Sum>
class Gather {
 public:
  struct Pass {
    std::function<void(const ShardVisit&, std::span<Sum>)> begin;
    std::function<void(const ShardVisit&, const EdgeBlock&, SourceValues<Source>, Sum*)> edges;
    std::function<void(const ShardVisit&, std::span<Sum>)> end;
    Scan scan;  ///< Its filters and flags.
  };

  Gather(Engine& engine, const VertexState<Source>& sources) : engine_(engine), sources_(sources) {
    size_t sums = engine.workers() * engine.reader().widest_interval();
    if (!sources.in_memory()) {
      const auto [for_sums, for_window] = divide_memory(
          engine.memory().grant({Priority::kSole, engine.reader().options().largest_state}),
          {{Priority::kMain}, {Priority::kMajor}});
      sums = std::clamp<uint64_t>(for_sums / sizeof(Sum), engine.reader().widest_interval(),
                                  std::max(sources.size(), Vertex{1}));
      window_ = engine.memory().allocate<Source>(
          std::clamp<uint64_t>(for_window / sizeof(Source), 64, sources.size() + uint64_t{64}));
    }
    sums_ = engine.memory().allocate<Sum>(sums);
  }

  void run(const Pass& pass) {
    SourceValues<Source> values(nullptr, 0);
    TiledScan tiles{.group = sums_.size(), .window = window_.size(), .scan = pass.scan};
    tiles.begin = [&](const ShardVisit& at, size_t place) {
      pass.begin(at, sums_.span().subspan(place, at.targets.size()));
    };
    tiles.load = [&](Interval window) {
      if (!sources_.in_memory()) sources_.read(window.begin, window_.first(window.size()));
      values = {sources_.in_memory() ? sources_.data() : window_.data(), window.begin};
    };
    tiles.edges = [&](const ShardVisit& at, size_t place, const EdgeBlock& block) {
      pass.edges(at, block, values, sums_.data() + place);
    };
    tiles.end = [&](const ShardVisit& at, size_t place) {
      pass.end(at, sums_.span().subspan(place, at.targets.size()));
    };
    sources_.in_memory() ? tiles.run_whole(engine_) : tiles.run(engine_);
  }

 private:
  Engine& engine_;
  const VertexState<Source>& sources_;
  Buffer<Source> window_;
  Buffer<Sum> sums_;
};

/// The tuned inner loop: calls `add(sum, value, weight)` for each edge of a block, in order.
/// All of a batch's loads come before its stores, so that none waits to learn whether they clash.
template <bool kWeighted, class Source, class Sum, class Add>
void gather_block(const EdgeBlock& block, SourceValues<Source> values, Sum* sums, const Add& add) {
  constexpr size_t kBatch = 8;
  constexpr size_t kEdgesAhead = 64;
  constexpr size_t kValuesAhead = 2048 / sizeof(Source);
  const Vertex* sources = block.sources.data();
  const Vertex* targets = block.targets.data();
  const auto weight = [weights = block.weights.data()](size_t i) {
    return kWeighted ? weights[i] : 1.0;
  };
  const size_t size = block.sources.size();
  const bool sparse = (sources[size - 1] - sources[0]) * sizeof(Source) > 16 * size;
  size_t i = 0;
  // Among hubs, most batches have one source, and the branch that finds this out is predictable.
  constexpr size_t kLongRun = 24;
  if (uint64_t{sources[size - 1] - sources[0]} * kLongRun < size) {
    for (; i + kBatch <= size; i += kBatch) {
      if (sources[i] == sources[i + kBatch - 1]) {
        const Source value = values[sources[i]];
        for (size_t j = i; j < i + kBatch; ++j) add(sums[targets[j]], value, weight(j));
      } else {
        for (size_t j = i; j < i + kBatch; ++j)
          add(sums[targets[j]], values[sources[j]], weight(j));
      }
    }
  }
  for (; i + kBatch <= size; i += kBatch) {
    if (!sparse) {
      values.prefetch(sources[i] + kValuesAhead);
      values.prefetch(sources[i + kBatch / 2] + kValuesAhead);
    } else if (i + kEdgesAhead + kBatch <= size) {
      for (size_t j = 0; j < kBatch; ++j) values.prefetch(sources[i + kEdgesAhead + j]);
    }
    std::array<size_t, kBatch> places;
    std::array<Source, kBatch> terms;
    for (size_t j = 0; j < kBatch; ++j) {
      places[j] = targets[i + j];
      terms[j] = values[sources[i + j]];
    }
    for (size_t j = 0; j < kBatch; ++j) add(sums[places[j]], terms[j], weight(i + j));
  }
  for (; i < size; ++i) add(sums[targets[i]], values[sources[i]], weight(i));
}

}  // namespace windrow
