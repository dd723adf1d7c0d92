// How the vertices are cut into intervals.
#pragma once

#include <vector>

#include "windrow/storage/format/manifest.h"

namespace windrow {

/// The sizes of a store's pieces. The defaults are the tuned ones; tests shrink them.
struct Layout {
  /// So that an interval's accumulators, 256 KiB of doubles, stay in the processor's L2 cache.
  Vertex widest_interval = kWidestInterval / 2;
  /// Intervals are cut to about this many equal shares of the edges, so that threads balance...
  uint64_t shares = 32;
  /// ...but a share has at least this many edge ends.
  uint64_t smallest_share = 1 << 17;
  size_t block_size = kBlockSize;
};

struct LoadedInterval {
  Interval vertices;
  uint64_t load = 0;  ///< Proportional to the edges that end in it, roughly.
};

/// Keeps one vertex for each `step` edge ends that pass, so that a stretch of vertices has samples
/// in proportion to its edges.
class LoadSample {
 public:
  explicit LoadSample(uint64_t total) : step_(total / kSamples + 1) {}

  void add(Vertex vertex, uint64_t degree) {
    for (pending_ += degree; pending_ >= step_; pending_ -= step_) samples_.push_back(vertex);
  }

  /// An empty sample for one thread, of what comes after so many edge ends.
  [[nodiscard]] LoadSample after(uint64_t edge_ends) const {
    LoadSample rest((step_ - 1) * kSamples);
    rest.pending_ = edge_ends % step_;
    return rest;
  }

  void add(const LoadSample& rest) {
    samples_.insert(samples_.end(), rest.samples_.begin(), rest.samples_.end());
  }

  std::vector<LoadedInterval> cut(uint64_t vertices, const Layout& layout);

 private:
  static constexpr uint64_t kSamples = 1 << 16;
  uint64_t step_;
  uint64_t pending_ = 0;
  std::vector<Vertex> samples_;
};

}  // namespace windrow
