#include "windrow/storage/sort/records.h"

#include <hwy/contrib/sort/vqsort.h>

#include <algorithm>
#include <utility>

namespace windrow {
namespace {

const hwy::Sorter& vector_sorter() {
  thread_local const hwy::Sorter sorter;
  return sorter;
}

/// Edge lists often come sorted. On others this gives up after a few records.
template <class Record>
bool in_order(std::span<Record> records) {
  return std::is_sorted(records.begin(), records.end(),
                        [](const Record& a, const Record& b) { return key_of(a) < key_of(b); });
}

}  // namespace

void sort_records(std::span<uint64_t> records, std::span<uint64_t> /*scratch*/) {
  if (!in_order(records)) vector_sorter()(records.data(), records.size(), hwy::SortAscending());
}

void sort_vertices(std::span<uint32_t> vertices) {
  vector_sorter()(vertices.data(), vertices.size(), hwy::SortAscending());
}

void sort_by_key_and_value(std::span<KeyValue> records) {
  static_assert(sizeof(KeyValue) == sizeof(hwy::uint128_t));
  vector_sorter()(reinterpret_cast<hwy::uint128_t*>(records.data()), records.size(),
                  hwy::SortAscending());
}

void sort_records(std::span<KeyValue> records, std::span<uint64_t> scratch) {
  if (in_order(records)) return;
  // The sort is not stable, so each record's position stands in for its value and breaks ties.
  for (size_t i = 0; i < records.size(); ++i) scratch[i] = std::exchange(records[i].value, i);
  sort_by_key_and_value(records);
  for (KeyValue& record : records) record.value = scratch[record.value];
}

}  // namespace windrow
