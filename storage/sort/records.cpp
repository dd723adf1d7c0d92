#include "windrow/storage/sort/records.h"

#include <hwy/contrib/sort/vqsort.h>

#include <algorithm>
#include <array>
#include <bit>
#include <utility>

#include "windrow/base/parallel.h"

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

/// Where each key, less the smallest, fits a word beside its position. Words sort much faster.
bool sort_as_words(std::span<KeyValue> records, std::span<uint64_t> words) {
  const auto position_bits = static_cast<unsigned>(std::bit_width(records.size() - 1));
  uint64_t least = UINT64_MAX;
  uint64_t most = 0;
  for (const KeyValue& record : records) {
    least = std::min(least, record.key);
    most = std::max(most, record.key);
    if (most - least > UINT64_MAX >> position_bits) return false;
  }
  for (size_t i = 0; i < records.size(); ++i)
    words[i] = (records[i].key - least) << position_bits | i;
  vector_sorter()(words.data(), records.size(), hwy::SortAscending());
  // The words have the keys, so the values can pass through their places.
  const uint64_t mask = (uint64_t{1} << position_bits) - 1;
  for (size_t i = 0; i < records.size(); ++i) records[i].key = records[words[i] & mask].value;
  for (size_t i = 0; i < records.size(); ++i)
    records[i] = {records[i].key, least + (words[i] >> position_bits)};
  return true;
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

std::vector<std::span<KeyValue>> split_by_key(std::span<KeyValue> records, size_t workers) {
  constexpr size_t kSamples = 255;
  constexpr size_t kSmallestPiece = 1 << 14;
  std::vector<std::span<KeyValue>> pieces{records};
  while (workers > 1 && pieces.size() < 2 * workers &&
         records.size() / pieces.size() > kSmallestPiece) {
    std::vector<std::span<KeyValue>> halves(2 * pieces.size());
    parallel_for(workers, pieces.size(), [&](size_t, uint64_t i) {
      const std::span<KeyValue> piece = pieces[i];
      if (piece.empty()) return;
      std::array<uint64_t, kSamples> keys;
      for (size_t j = 0; j < kSamples; ++j) keys[j] = piece[j * piece.size() / kSamples].key;
      std::ranges::nth_element(keys, keys.begin() + kSamples / 2);
      size_t below = 0;
      for (KeyValue& record : piece) {
        const bool is_below = record.key < keys[kSamples / 2];
        std::swap(record, piece[below]);
        below += is_below ? 1 : 0;
      }
      halves[2 * i] = piece.first(below);
      halves[2 * i + 1] = piece.subspan(below);
    });
    pieces = std::move(halves);
  }
  return pieces;
}

void sort_records(std::span<KeyValue> records, std::span<uint64_t> scratch) {
  if (in_order(records) || sort_as_words(records, scratch)) return;
  // The sort is not stable, so each record's position stands in for its value and breaks ties.
  for (size_t i = 0; i < records.size(); ++i) scratch[i] = std::exchange(records[i].value, i);
  sort_by_key_and_value(records);
  for (KeyValue& record : records) record.value = scratch[record.value];
}

}  // namespace windrow
