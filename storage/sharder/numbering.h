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
  /// The edges that join nearby ids, and all edges. `add` takes those of another gauge.
  [[nodiscard]] std::array<uint64_t, 2> counts() const { return {near_, edges_}; }
  void add(std::array<uint64_t, 2> counts) {
    near_ += counts[0];
    edges_ += counts[1];
  }
  void reset() { edges_ = near_ = 0; }

 private:
  std::atomic<uint64_t> edges_ = 0;
  std::atomic<uint64_t> near_ = 0;
};

/// Each doubling of the degree has 2^kClassBits classes. A counting sort by class needs no memory
/// per vertex, and keeps what locality the ids have.
inline constexpr unsigned kClassBits = 1;
inline constexpr size_t kClasses = 65 << kClassBits;
using ClassCounts = std::array<uint64_t, kClasses>;

/// Vertices are numbered by this class, and then by id. It is 0 for the highest degrees.
inline size_t degree_class(uint64_t degree, VertexOrder order) {
  if (order == VertexOrder::kInput) return 0;
  const auto bits = static_cast<unsigned>(std::bit_width(degree));
  const uint64_t fraction = (degree << (65 - std::max(bits, 2U))) >> (64 - kClassBits);
  return kClasses - 1 - (bits << kClassBits | (bits < 2 ? 0 : fraction));
}

/// Throws `InputError` if a graph cannot have so many vertices.
void require_few_enough(uint64_t vertices);

struct Numbering {
  std::vector<LoadedInterval> intervals;
  CellLoads loads;
};

/// Numbers the ids of `census` and cuts the numbers into intervals. Fills `vertices`, and writes
/// the vertex count and the files `ids`, `vertices` and `ranks` of `builder`.
Numbering number_vertices(Workspace& workspace, std::unique_ptr<IdCensus> census, VertexOrder order,
                          const Layout& layout, VertexList& vertices, StoreBuilder& builder);

}  // namespace windrow
