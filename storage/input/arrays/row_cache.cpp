#include "windrow/storage/input/arrays/row_cache.h"

#include <algorithm>

namespace windrow {
namespace {

constexpr uint64_t kCountsForEachSlot = 8;
/// After so many requests for each slot, the earlier ones count half.
constexpr uint64_t kRequestsForEachSlot = 32;

}  // namespace

RowCache::RowCache(MemoryBudget& memory, uint64_t bytes, uint64_t rows, size_t row_size)
    : row_size_(row_size) {
  const uint64_t slots =
      std::max<uint64_t>(bytes / (row_size + sizeof(uint64_t) + kCountsForEachSlot), 1);
  ways_ = std::min(slots, kWays);
  sets_ = std::clamp<uint64_t>(divide_up(rows, ways_), 1, slots / ways_);
  tags_ = {memory, sets_ * ways_};
  rows_ = {memory, tags_.size() * row_size};
  counts_ = {memory, std::clamp<uint64_t>(rows, 1, kCountsForEachSlot * tags_.size())};
}

const std::byte* RowCache::find(uint64_t row) {
  if (++requests_ == kRequestsForEachSlot * tags_.size()) {
    for (uint8_t& count : counts_) count /= 2;
    requests_ = 0;
  }
  count_of(row) += count_of(row) < UINT8_MAX ? 1 : 0;
  for (size_t slot = first_slot_of(row), end = slot + ways_; slot < end; ++slot) {
    if (tags_[slot] == row + 1) return rows_.data() + slot * row_size_;
  }
  return nullptr;
}

void RowCache::offer(uint64_t row, const std::byte* content) {
  const std::span<uint64_t> set = tags_.span().subspan(first_slot_of(row), ways_);
  if (std::ranges::count(set, row + 1) > 0) return;
  const auto worth = [this](uint64_t tag) { return tag == 0 ? -1 : int{count_of(tag - 1)}; };
  uint64_t& rarest = *std::ranges::min_element(set, {}, worth);
  if (worth(rarest) > worth(row + 1)) return;
  rarest = row + 1;
  std::copy_n(content, row_size_,
              rows_.data() + static_cast<size_t>(&rarest - tags_.data()) * row_size_);
}

}  // namespace windrow
