#pragma once

#include <atomic>
#include <memory>
#include <vector>

#include "windrow/storage/sharder/id_census.h"
#include "windrow/storage/sharder/sharder.h"
#include "windrow/storage/store/draft.h"

namespace windrow {

/// Every id (the key) with its vertex (the value), in ascending unsigned order of ids.
using VertexList = Spill<KeyValue>;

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

  std::vector<LoadedInterval> cut(uint64_t vertices, const Layout& layout);

 private:
  static constexpr uint64_t kSamples = 1 << 16;
  uint64_t step_;
  uint64_t pending_ = 0;
  std::vector<Vertex> samples_;
};

/// Tells whether the ids' own order keeps neighbours together, as on a road map or in a crawl.
class LocalityGauge {
 public:
  /// `ends` is source, target, source, target... Thread-safe.
  void observe(std::span<const Id> ends);
  [[nodiscard]] bool is_local() const;
  void reset() { edges_ = near_ = 0; }

 private:
  std::atomic<uint64_t> edges_ = 0;
  std::atomic<uint64_t> near_ = 0;
};

/// Numbers the ids of `census` and cuts the numbers into intervals. Fills `vertices`, and writes
/// the vertex count and the parts `ids`, `vertices` and `ranks` of `draft`.
std::vector<LoadedInterval> number_vertices(Workspace& workspace, std::unique_ptr<IdCensus> census,
                                            VertexOrder order, const Layout& layout,
                                            VertexList& vertices, Draft& draft);

}  // namespace windrow
