#pragma once

#include <algorithm>
#include <functional>
#include <span>

#include "windrow/storage/graph.h"

namespace windrow {

/// Some edges into one interval, sorted by source and then by target. Valid during the call.
struct EdgeBlock {
  std::span<const Vertex> sources;
  std::span<const Vertex> targets;  ///< Less the start of the interval.
  std::span<const double> weights;  ///< Empty unless the scan asked for them.

  /// The edges whose sources are in `vertices`.
  [[nodiscard]] EdgeBlock from(Interval vertices) const {
    const auto place = [&](Vertex vertex) {
      return static_cast<size_t>(std::lower_bound(sources.begin(), sources.end(), vertex) -
                                 sources.begin());
    };
    const size_t first = place(vertices.begin);
    const size_t count = place(vertices.end) - first;
    return {sources.subspan(first, count), targets.subspan(first, count),
            weights.empty() ? weights : weights.subspan(first, count)};
  }
};

/// Which shard a visitor is in, and on which thread.
struct ShardVisit {
  size_t worker;  ///< Below the workspace's number of threads.
  size_t shard;
  Interval targets;
};

/// One pass over the edges. Shards are visited in parallel, each by one worker: `begin`, then
/// `edges` for each of its blocks in order, then `end`. A visitor may therefore write the state of
/// its targets without atomics.
struct Scan {
  std::function<void(const ShardVisit&)> begin = {};
  std::function<void(const ShardVisit&, const EdgeBlock&)> edges = {};
  std::function<void(const ShardVisit&)> end = {};
  /// Optional: false for a shard that is not to be visited at all.
  std::function<bool(size_t shard)> wants_shard = {};
  /// Optional: false if no edge from these sources matters. Their blocks are skipped where they
  /// can be; a visitor may still meet some of them.
  std::function<bool(Interval sources)> wants_sources = {};
  bool weights = false;
  /// Another scan is likely to follow, so its first reads may start during this one.
  bool again = false;
  /// No other will follow, so nothing is worth caching.
  bool once = false;
  /// Only edges whose source lies in the shard's own interval matter. `wants_sources` cannot say
  /// so: its answer holds for all shards, which lets a tiled scan skip whole windows of values.
  bool inner_only = false;
};

}  // namespace windrow
