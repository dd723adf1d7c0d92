#pragma once

#include <algorithm>
#include <bit>

#include "windrow/base/memory.h"
#include "windrow/storage/graph.h"

namespace windrow {

/// Adds up a positive value for each of some vertices. It uses only as much of its hash table as
/// those need, so a few stay in the processor's cache. For one thread.
class WedgeTally {
  struct [[gnu::packed]] Slot {
    double sum;  // 0 while the slot is free.
    Vertex vertex;
  };

 public:
  /// Takes at most about `bytes`, and no more than all `vertices` need.
  WedgeTally(MemoryBudget& memory, uint64_t bytes, Vertex vertices)
      : slots_(memory, std::clamp<uint64_t>(std::bit_floor(bytes / kBytesForSlot), 2,
                                            std::bit_ceil(vertices + uint64_t{2}))),
        used_(memory, slots_.size() + 1) {}

  static constexpr size_t kBytesForSlot = sizeof(Slot) + sizeof(uint32_t);

  /// Gets ready for so many calls of `add`, and returns how wide a *window* of vertices it can
  /// take. A window starts at a multiple of its width.
  uint64_t prepare(uint64_t additions) {
    constexpr uint64_t kSparseness = 4;
    const uint64_t size =
        std::clamp<uint64_t>(std::bit_ceil(kSparseness * additions), 2, slots_.size());
    bits_ = std::countr_zero(size);
    return 2 * additions <= size ? uint64_t{1} << 32 : size;
  }

  /// Adds `value` for each of `vertices` but `skipped`.
  void add(std::span<const Vertex> vertices, Vertex skipped, double value) {
    Slot* const slots = slots_.data();
    uint32_t* const used = used_.data();
    const uint64_t mask = (uint64_t{1} << bits_) - 1;
    size_t count = count_;
    for (const Vertex vertex : vertices) {
      if (vertex == skipped) continue;
      // The vertices of one window keep their order, and never collide.
      const uint64_t stride = (uint64_t{vertex} >> bits_) * 0x9e3779b1 >> 7;
      uint64_t place = (vertex + stride) & mask;
      while ((slots[place].vertex != vertex) & (slots[place].sum != 0))
        place = (place + (stride | 1)) & mask;
      used[count] = static_cast<uint32_t>(place);
      count += slots[place].sum == 0 ? 1 : 0;
      slots[place] = {slots[place].sum + value, vertex};
    }
    count_ = count;
  }

  /// Calls `visit(vertex, sum)` for each, and forgets them.
  template <class Visit>
  void drain(const Visit& visit) {
    for (const uint32_t place : used_.first(std::exchange(count_, 0))) {
      const Slot slot = std::exchange(slots_[place], {});
      visit(slot.vertex, slot.sum);
    }
  }

 private:
  Buffer<Slot> slots_;
  Buffer<uint32_t> used_;
  size_t count_ = 0;
  int bits_ = 1;
};

}  // namespace windrow
