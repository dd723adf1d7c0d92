#include "windrow/engine/fetch/list_cache.h"

#include <algorithm>

#include "windrow/base/sizes.h"

namespace windrow {

namespace {

constexpr uint64_t kMostKeptFree = 16 * kMiB;

}  // namespace

ListCache::ListCache(MemoryBudget& memory, uint64_t blocks, uint64_t most_bytes)
    : memory_(memory),
      most_bytes_(most_bytes),
      kept_free_(
          divide_memory(memory.limit(), {{Priority::kFill}, {Priority::kMain, kMostKeptFree}})[1]),
      places_(memory, blocks) {}

uint64_t ListCache::room() const {
  const uint64_t kept_free = std::min(kept_free_, left_free_);
  const uint64_t available = memory_.available();
  return std::min(most_bytes_ - size_, available - std::min(available, kept_free));
}

uint64_t ListCache::shortfall(uint64_t bytes) const {
  return bytes + kMostKeptFree - std::min<uint64_t>(size_, bytes);
}

void ListCache::offer(uint64_t block, const ListBlock& content) {
  const BlockSizes sizes{static_cast<uint32_t>(content[0].size()),
                         static_cast<uint32_t>(content[1].size())};
  const size_t size = sizeof(sizes) + sizes[0] + sizes[1];
  const std::lock_guard lock(mutex_);
  if (holds(block)) return;
  if (free_.size() < size) {
    const uint64_t chunk =
        std::min(round_down(room(), kPageSize), std::clamp(size_.load(), 256 * kKiB, 4 * kMiB));
    if (chunk < size) {
      refused_ += size;
      return;
    }
    free_ = chunks_.emplace_back(memory_, chunk).span();
    size_ += chunk;
  }
  std::byte* place = free_.data();
  free_ = free_.subspan(size);
  store(place, sizes);
  std::copy(content[1].begin(), content[1].end(),
            std::copy(content[0].begin(), content[0].end(), place + sizeof(sizes)));
  std::atomic_ref(places_[block]).store(place, std::memory_order_release);
}

void ListCache::clear() {
  left_free_ = UINT64_MAX;
  refused_ = 0;
  if (chunks_.empty()) return;
  std::fill(places_.begin(), places_.end(), nullptr);
  chunks_.clear();
  ++generation_;
  free_ = {};
  size_ = 0;
}

}  // namespace windrow
