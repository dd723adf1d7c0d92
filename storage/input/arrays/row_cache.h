#pragma once

#include "windrow/base/bytes.h"
#include "windrow/base/memory.h"

namespace windrow {

/// Keeps the rows of a file that are asked for most often. Samples of a graph ask for hubs again
/// and again, and for most other rows once in a long while; those must not push the hubs out.
class RowCache {
 public:
  RowCache() = default;
  /// Within about `bytes`, for a file of so many `rows`.
  RowCache(MemoryBudget& memory, uint64_t bytes, uint64_t rows, size_t row_size);

  void prefetch(uint64_t row) const {
    windrow::prefetch(tags_.data(), first_slot_of(row));
    windrow::prefetch(counts_.data(), row % counts_.size());
  }
  /// Counts a request. Null if the row is not here.
  const std::byte* find(uint64_t row);
  /// Keeps a copy, unless the rows that it could replace are asked for more often.
  void offer(uint64_t row, const std::byte* content);

 private:
  /// A row can be in one set of so many slots.
  static constexpr size_t kWays = 8;

  [[nodiscard]] size_t first_slot_of(uint64_t row) const { return row % sets_ * ways_; }
  [[nodiscard]] uint8_t& count_of(uint64_t row) const { return counts_[row % counts_.size()]; }

  size_t row_size_ = 0;
  size_t ways_ = 1;
  size_t sets_ = 1;
  Buffer<uint64_t> tags_;  // For each slot, 1 more than its row; 0 if it is empty.
  Buffer<std::byte> rows_;
  Buffer<uint8_t> counts_;  // Of recent requests. Several rows may share one.
  uint64_t requests_ = 0;   // Since the counts were halved.
};

}  // namespace windrow
