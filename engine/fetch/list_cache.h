#pragma once

#include <array>
#include <atomic>
#include <mutex>
#include <vector>

#include "windrow/base/memory.h"

namespace windrow {

/// A block of adjacency lists, verified and expanded: its edges, then its weights if they are read.
using ListBlock = std::array<Bytes, 2>;

/// Keeps the first blocks that come, while the budget has memory to spare. A repeated sweep cannot
/// defeat that, and hubs, which are asked for soonest, stay. A program whose reads move through the
/// graph clears it when it `is_outdated`. Thread-safe.
class ListCache {
 public:
  ListCache(MemoryBudget& memory, uint64_t blocks, uint64_t most_bytes);

  [[nodiscard]] uint64_t places() const { return places_.size(); }
  /// How often it has been cleared.
  [[nodiscard]] uint64_t generation() const { return generation_; }

  [[nodiscard]] bool holds(uint64_t block) const { return place_of(block) != nullptr; }

  /// Only if it `holds` the block.
  [[nodiscard]] ListBlock get(uint64_t block) const {
    const std::byte* place = place_of(block);
    const auto sizes = load<BlockSizes>(place);
    place += sizeof(sizes);
    return {Bytes(place, sizes[0]), Bytes(place + sizes[0], sizes[1])};
  }

  /// Starts to load what `get` reads, and the byte at `offset` of the edges.
  void prefetch(uint64_t block, size_t offset) const {
    windrow::prefetch(place_of(block), 0);
    windrow::prefetch(place_of(block), sizeof(BlockSizes) + offset);
  }

  /// Keeps a copy if there is room.
  void offer(uint64_t block, const ListBlock& content);

  [[nodiscard]] uint64_t size() const { return size_; }
  /// Whether it has turned away so much, for its size, that it had better start afresh.
  [[nodiscard]] bool is_outdated() const {
    return most_bytes_ > 0 && refused_ > size_ / 2 + 16 * kPageSize;
  }

  /// The bytes that it may still grow by.
  [[nodiscard]] uint64_t room() const;

  /// How much more of the budget it would need to hold `bytes`.
  [[nodiscard]] uint64_t shortfall(uint64_t bytes) const;

  /// Until `clear`, it leaves no more than this of the budget free. Not thread-safe.
  void leave_free(uint64_t bytes) { left_free_ = bytes; }

  /// Not while a block is in use.
  void clear();

 private:
  /// Before each cached block.
  using BlockSizes = std::array<uint32_t, 2>;

  [[nodiscard]] const std::byte* place_of(uint64_t block) const {
    return std::atomic_ref(places_[block]).load(std::memory_order_acquire);
  }

  MemoryBudget& memory_;
  uint64_t most_bytes_;
  uint64_t kept_free_;  // For the program's small buffers.
  uint64_t left_free_ = UINT64_MAX;
  Buffer<const std::byte*> places_;
  std::mutex mutex_;
  std::vector<Buffer<std::byte>> chunks_;
  MutableBytes free_;
  uint64_t generation_ = 0;
  std::atomic<uint64_t> size_ = 0;
  std::atomic<uint64_t> refused_ = 0;  // Bytes, since it was cleared.
};

}  // namespace windrow
