#pragma once

#include <algorithm>
#include <array>

#include "windrow/base/parallel.h"
#include "windrow/engine/engine.h"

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

/// A scan that gives each edge its source's value and an accumulator for its target. This is where
/// vertex state is paged: if the sources are not in memory, a group of shards keeps its
/// accumulators while the sources pass in windows. Edges reach an accumulator in the same order
/// either way.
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
    size_t sums = engine.workers() * engine.widest_interval();
    if (!sources.in_memory()) {
      const uint64_t memory = std::min(engine.free_memory() / 2, engine.options().largest_state);
      sums = std::clamp<uint64_t>(memory * 3 / 4 / sizeof(Sum), engine.widest_interval(),
                                  std::max(sources.size(), Vertex{1}));
      window_ = engine.allocate<Source>(
          std::clamp<uint64_t>(memory / 4 / sizeof(Source), 64, sources.size() + uint64_t{64}));
    }
    sums_ = engine.allocate<Sum>(sums);
  }

  void run(const Pass& pass) {
    if (sources_.in_memory()) return run_in_memory(pass);
    const std::vector<Shard>& shards = engine_.graph().shards;
    for (size_t first = 0, end = 0; first < shards.size(); first = end) {
      while (end < shards.size() &&
             shards[end].targets.end - shards[first].targets.begin <= sums_.size())
        ++end;
      run_group(pass, first, end);
    }
  }

 private:
  void run_in_memory(const Pass& pass) {
    const auto sums = [&](const ShardVisit& at) {
      return sums_.span().subspan(at.worker * engine_.widest_interval(), at.targets.size());
    };
    Scan scan = pass.scan;
    scan.begin = [&](const ShardVisit& at) { pass.begin(at, sums(at)); };
    scan.edges = [&](const ShardVisit& at, const EdgeBlock& block) {
      pass.edges(at, block, {sources_.data(), 0}, sums(at).data());
    };
    scan.end = [&](const ShardVisit& at) { pass.end(at, sums(at)); };
    engine_.scan(scan);
  }

  void run_group(const Pass& pass, size_t first, size_t end) {
    const std::vector<Shard>& shards = engine_.graph().shards;
    const auto sums = [&](const ShardVisit& at) {
      return sums_.span().subspan(at.targets.begin - shards[first].targets.begin,
                                  at.targets.size());
    };
    Scan scan = pass.scan;
    scan.wants_shard = [&](size_t shard) {
      return shard >= first && shard < end &&
             (!pass.scan.wants_shard || pass.scan.wants_shard(shard));
    };
    std::vector<size_t> wanted;
    for (size_t shard = first; shard < end; ++shard) {
      if (scan.wants_shard(shard)) wanted.push_back(shard);
    }
    const auto for_each_shard = [&](const auto& call) {
      parallel_for(engine_.workers(), wanted.size(), [&](size_t worker, uint64_t i) {
        const ShardVisit at{worker, wanted[i], shards[wanted[i]].targets};
        call(at, sums(at));
      });
    };

    Interval window;
    scan.wants_sources = [&](Interval sources) {
      sources = {std::max(sources.begin, window.begin), std::min(sources.end, window.end)};
      return sources.begin < sources.end &&
             (!pass.scan.wants_sources || pass.scan.wants_sources(sources));
    };
    scan.edges = [&](const ShardVisit& at, const EdgeBlock& block) {
      const EdgeBlock part = block.from(window);
      if (!part.sources.empty())
        pass.edges(at, part, {window_.data(), window.begin}, sums(at).data());
    };
    for_each_shard(pass.begin);
    while (window.end < sources_.size() && !wanted.empty()) {
      window = {window.end, static_cast<Vertex>(
                                std::min<uint64_t>(window.end + window_.size(), sources_.size()))};
      if (!scan.wants_sources(window)) continue;
      sources_.read(window.begin, window_.first(window.size()));
      engine_.scan(scan);
    }
    for_each_shard(pass.end);
  }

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
