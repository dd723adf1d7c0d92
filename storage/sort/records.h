#pragma once

#include <cstdint>
#include <span>
#include <type_traits>
#include <vector>

namespace windrow {

// The sorter takes two kinds of record: a bare `uint64_t` key, and this one.

/// Laid out as a 128-bit integer whose upper half is the key.
struct alignas(16) KeyValue {
  uint64_t value;
  uint64_t key;
};

constexpr uint64_t key_of(uint64_t record) { return record; }
constexpr uint64_t key_of(const KeyValue& record) { return record.key; }

/// Words of scratch space that `sort_records` needs for each record.
template <class Record>
inline constexpr size_t kSortScratch = std::is_same_v<Record, KeyValue> ? 1 : 0;

/// Memory that a record takes while it is sorted.
template <class Record>
inline constexpr size_t kSortBytes = sizeof(Record) + kSortScratch<Record> * sizeof(uint64_t);

/// Sorts by key. Records with equal keys keep their order.
void sort_records(std::span<uint64_t> records, std::span<uint64_t> scratch);
void sort_records(std::span<KeyValue> records, std::span<uint64_t> scratch);

void sort_vertices(std::span<uint32_t> vertices);
void sort_by_key_and_value(std::span<KeyValue> records);

/// Rearranges `records` into some pieces for each of `workers`. The keys of one piece are below
/// those of the next, so the pieces can be sorted apart.
std::vector<std::span<KeyValue>> split_by_key(std::span<KeyValue> records, size_t workers);

/// Folds the values of each group of equal keys in a sorted span with `fold(earlier, later)`, in
/// place, and returns the number of groups.
template <class Fold>
size_t fold_equal_keys(std::span<KeyValue> records, const Fold& fold) {
  size_t kept = 0;
  for (const KeyValue record : records) {
    if (kept > 0 && records[kept - 1].key == record.key) {
      records[kept - 1].value = fold(records[kept - 1].value, record.value);
    } else {
      records[kept++] = record;
    }
  }
  return kept;
}

}  // namespace windrow
