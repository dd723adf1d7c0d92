#pragma once

#include "windrow/engine/engine.h"

namespace windrow {

/// A pass over the edges for state that memory cannot hold. A group of shards keeps the state of
/// its targets while that of the sources passes in windows. Each shard meets its edges in the order
/// of a plain scan.
struct TiledScan {
  uint64_t group = 0;   ///< The most targets at once; at least the widest interval.
  uint64_t window = 0;  ///< The most sources at once.

  /// `place` is where the shard's targets start among those of its group.
  using Visit = std::function<void(const ShardVisit&, size_t place)>;
  Visit begin = {};
  /// Called while no shard is being visited.
  std::function<void(Interval sources)> load = {};
  std::function<void(const ShardVisit&, size_t place, const EdgeBlock&)> edges = {};
  /// Optional: the shard has had its edges from this window.
  Visit leave = {};
  Visit end = {};
  Scan scan = {};  ///< Its filters and flags.

  void run(Engine& engine) const;
  /// One plain scan, with all sources in one window and a place for each worker's interval.
  void run_whole(Engine& engine) const;

 private:
  void run_group(Engine& engine, size_t first, size_t end_shard) const;
};

}  // namespace windrow
