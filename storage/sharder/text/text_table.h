#pragma once

#include <functional>
#include <mutex>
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

  /// Puts the number of each text into `numbers`, until a new one has no room. Returns how many it
  /// has done: at least one if the table was empty. Several threads may call this at once, and
  /// nothing else.
  size_t number(std::span<const std::string_view> texts, uint32_t* numbers);

  /// After `number` has stopped: makes room for the text `next` if it can, and returns whether it
  /// could.
  bool make_room(std::string_view next);

  /// Whether `test` holds for every text. It stops at the first that fails.
  bool all_of(const std::function<bool(std::string_view)>& test) const;

  /// Passes on each text with its number, in ascending order of bytes, and empties the table.
  void drain(size_t workers, const std::function<void(std::string_view, uint32_t)>& visit);

 private:
  [[nodiscard]] std::string_view text_at(uint64_t offset) const;
  [[nodiscard]] size_t home(uint64_t hash) const;
  /// The slot that holds `text`, or the free one where it belongs. Sets `held` to what it had.
  uint64_t& find(std::string_view text, uint64_t hash, uint64_t& held) const;
  [[nodiscard]] bool has_entry_room(std::string_view text) const;
  void set_keys(std::span<KeyValue> entries, size_t depth) const;
  /// For entries whose keys are set.
  void sort(std::span<KeyValue> entries, size_t depth) const;

  MemoryBudget& budget_;
  size_t most_slots_;
  Buffer<char> entries_;    // One after another: the number (32 bits), the size (16), the text.
  Buffer<uint64_t> slots_;  // Half of the hash, and 1 more than the entry's offset; 0 if free.
  // What an insertion changes lies apart from what every search reads.
  alignas(64) std::mutex inserting_;
  size_t used_ = 0;
  uint32_t size_ = 0;
};

}  // namespace windrow
