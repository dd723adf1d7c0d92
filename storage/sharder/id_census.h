#pragma once

#include <shared_mutex>

#include "windrow/storage/sharder/id_table.h"
#include "windrow/storage/sort/sorted_runs.h"

namespace windrow {

/// Counts how often each id occurs, in bounded memory. A table that fills is replaced by
/// one that is chosen, dense or hashed, from the ids seen so far. Its counts move there if both
/// fit, and else into an external sort.
class IdCensus {
 public:
  IdCensus(Workspace& workspace, uint64_t memory);

  /// Thread-safe.
  void count(std::span<const Id> ids);

  /// Ends the counting and passes on each id (the key) with its count (the value), in ascending
  /// unsigned order.
  void drain(const std::function<void(std::span<const KeyValue>)>& visit);

  /// Appends the same to `list`, in parallel if it can. `observe` sees each piece, in any order.
  void drain_into(Spill<KeyValue>& list,
                  const std::function<void(size_t worker, std::span<const KeyValue>)>& observe);

 private:
  size_t count_in_table(std::span<const Id> ids);
  void absorb_lanes();
  void empty_table();
  void replace_table(std::span<const Id> waiting);

  Workspace& workspace_;
  uint64_t table_memory_;

  std::shared_mutex replacing_;
  std::mutex inserting_;
  IdTable table_;
  // Bytes that one thread at a time counts in, as many as fit beside an array.
  std::vector<Buffer<uint8_t>> lanes_;
  std::vector<uint8_t*> free_lanes_;
  uint64_t tables_ = 0;
  bool spilled_ = false;
  std::atomic<uint64_t> counted_ = 0;  // In this table; no count can overflow while this does not.
  uint64_t most_held_ = 0;
  Id lowest_ = UINT64_MAX;
  Id highest_ = 0;
  Sorter<KeyValue> counts_;
};

}  // namespace windrow
