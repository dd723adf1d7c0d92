#pragma once

#include <functional>
#include <optional>
#include <string_view>

#include "windrow/base/memory.h"
#include "windrow/storage/sort/records.h"

namespace windrow {

/// A hash table that numbers texts from 0 as they first come, until its memory is full.
class TextTable {
 public:
  TextTable(MemoryBudget& budget, uint64_t memory);

  [[nodiscard]] uint32_t size() const { return size_; }

  /// The most texts that `number` takes. Their cache misses overlap.
  static constexpr size_t kGroup = 512;

  /// Puts the number of each text, plus `base`, into `numbers`, until a new one has no room.
  /// Returns how many it has done: at least one if the table was empty.
  size_t number(std::span<const std::string_view> texts, uint64_t base, uint64_t* numbers);

  /// Passes on each text with its number, in ascending order of bytes, and empties the table.
  void drain(const std::function<void(std::string_view, uint32_t)>& visit);

 private:
  [[nodiscard]] std::string_view text_at(uint64_t offset) const;
  [[nodiscard]] size_t home(uint64_t hash) const;
  /// The slot that holds `text`, or the free one where it belongs.
  [[nodiscard]] uint64_t& find(std::string_view text, uint64_t hash) const;
  bool grow();
  void sort(std::span<KeyValue> entries, size_t depth) const;

  MemoryBudget& budget_;
  size_t most_slots_;
  Buffer<char> entries_;  // One after another: the number (32 bits), the size (16), the text.
  size_t used_ = 0;
  Buffer<uint64_t> slots_;  // Half of the hash, and 1 more than the entry's offset; 0 if free.
  uint32_t size_ = 0;
};

}  // namespace windrow
