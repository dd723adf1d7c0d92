// A quicker sort for edges without weights or types, where the vertices are not too many. The
// sources are cut into buckets so narrow that an edge's place in its bucket and its target fit 32
// bits. A run is only dealt into buckets, and each bucket is sorted once, when its pieces from all
// runs are together. Beside `SortedRuns`, that spares a sort and half of the scratch space.
#pragma once

#include <vector>

#include "windrow/storage/sort/edge_records.h"
#include "windrow/storage/sort/sorted_runs.h"

namespace windrow {

/// The edge ends of each *cell*: the most consecutive vertices that one bucket can have.
class CellLoads {
 public:
  /// It stays empty for a graph with too many cells.
  CellLoads(MemoryBudget& memory, uint64_t vertices);

  struct Cell {
    uint64_t load;
    uint64_t largest_degree;
  };

  /// Adds the vertices from `first` on. Thread-safe.
  void add(Vertex first, std::span<const uint64_t> degrees);

  unsigned target_bits;
  unsigned bits;  ///< Of a vertex's place in its cell.
  Buffer<Cell> cells;
};

class PackedRuns {
 public:
  /// Null if the graph or the budget does not suit this sort. `records` counts an undirected edge
  /// twice.
  static std::unique_ptr<PackedRuns> plan(Workspace& workspace, const CellLoads& loads,
                                          uint64_t records, size_t block_size, bool keeps_repeats);

  PackedRuns(Workspace& workspace, const CellLoads& loads, uint64_t bucket_load,
             bool keeps_repeats);

  /// The most edges that are worth putting into one run.
  size_t longest_run = 0;

  /// Adds a run of the first `count` edges of `buffer`, which has room for half as many more.
  /// Thread-safe for different workers.
  void add(size_t worker, std::span<uint64_t> buffer, size_t count);

  [[nodiscard]] uint64_t size() const { return size_; }
  /// As `SortedRuns::merge`, but a batch is longer than the sink asks for if one vertex's edges
  /// are.
  void merge(const SortedRuns<uint64_t>::Sink& sink);

 private:
  /// A cell's buckets are equally wide.
  struct Cell {
    uint32_t first_bucket : 27;
    uint32_t bucket_bits : 5;
  };
  struct Batch;

  std::span<const uint64_t> sort(Batch& batch) const;

  Workspace& workspace_;
  unsigned target_bits_;
  unsigned cell_bits_;
  bool keeps_repeats_;
  Buffer<Cell> cells_;
  Buffer<uint64_t> totals_;     // For each bucket.
  Buffer<Vertex> cell_starts_;  // For each bucket.
  Buffer<uint32_t> counters_;   // For each worker and bucket.
  // A run is where each of its buckets starts, where the last one ends, and then the packed edges.
  Spill<uint32_t> file_;
  std::mutex mutex_;
  std::vector<uint64_t> runs_;
  uint64_t size_ = 0;
};

}  // namespace windrow
