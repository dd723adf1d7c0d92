#pragma once

#include <atomic>
#include <memory>
#include <vector>

#include "windrow/storage/sharder/id_census.h"
#include "windrow/storage/sharder/packed_runs.h"
#include "windrow/storage/sharder/sharder.h"
#include "windrow/storage/store/store_builder.h"

namespace windrow {

/// Every id (the key) with its vertex (the value), in ascending unsigned order of ids.
using VertexList = Spill<KeyValue>;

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

struct Numbering {
  std::vector<LoadedInterval> intervals;
  CellLoads loads;
};

/// Numbers the ids of `census` and cuts the numbers into intervals. Fills `vertices`, and writes
/// the vertex count and the files `ids`, `vertices` and `ranks` of `builder`.
Numbering number_vertices(Workspace& workspace, std::unique_ptr<IdCensus> census, VertexOrder order,
                          const Layout& layout, VertexList& vertices, StoreBuilder& builder);

}  // namespace windrow
