#pragma once

#include <bit>

#include "windrow/engine/engine.h"

namespace windrow {

/// Weights are scaled to integers below 2^53, so every sum is exact in any order.
using Weight = int64_t;

/// Adds up weights by community, in a hash table that is only as large as each use needs. For one
/// thread.
class alignas(64) Tally {
 public:
  static constexpr size_t kBytesPerSlot = 20;

  /// The slots that `communities` need.
  static size_t slots_for(uint64_t communities) { return std::bit_ceil(2 * communities + 2); }

  /// `slots` is a power of two.
  Tally(Engine& engine, size_t slots)
      : slots_(engine.memory().allocate<Slot>(slots)),
        used_(engine.memory().allocate<uint32_t>(slots)) {}

  /// The most communities between `begin` and `drain`.
  [[nodiscard]] size_t capacity() const { return slots_.size() / 2; }
  [[nodiscard]] size_t size() const { return size_; }

  /// About so many communities will come. A sparse table has fewer collisions, until it outgrows
  /// the processor's cache.
  void begin(uint64_t most) {
    constexpr uint64_t kSparseSlots = 1 << 11;
    const uint64_t wanted = std::max(std::min(8 * most, kSparseSlots), 2 * most) | 15;
    mask_ = std::min<size_t>(UINT64_MAX >> std::countl_zero(wanted), slots_.size() - 1);
  }

  /// Calls `entry(i)`, which returns a community and a weight, for each i below `count`. A weight
  /// of 0 adds nothing, not even the community.
  template <class Entry>
  void add(size_t count, const Entry& entry) {
    Slot* const slots = slots_.data();
    uint32_t* used = used_.data() + size_;
    const size_t mask = mask_;
    for (size_t i = 0; i < count; ++i) {
      const auto [community, weight] = entry(i);
      size_t place = community * 0x9e3779b97f4a7c15 >> 32 & mask;
      // One rare branch, where a test for each reason to stop would be two unpredictable ones.
      while (std::min<uint64_t>(slots[place].community ^ community, slots[place].weight) != 0)
        place = (place + 1) & mask;
      Slot& slot = slots[place];
      *used = static_cast<uint32_t>(place);
      used += (slot.weight == 0) & (weight != 0);
      slot = {community, slot.weight + weight};
    }
    size_ = static_cast<size_t>(used - used_.data());
  }

  /// Calls `visit(community, weight)` for each sum, in no order that a result may depend on, and
  /// empties the table.
  template <class Visit>
  void drain(const Visit& visit) {
    Slot* const slots = slots_.data();
    for (const uint32_t place : used_.first(std::exchange(size_, 0)))
      visit(slots[place].community, std::exchange(slots[place].weight, 0));
  }

 private:
  /// Free if its weight is 0.
  struct Slot {
    Vertex community;
    Weight weight;
  };

  Buffer<Slot> slots_;
  Buffer<uint32_t> used_;
  size_t mask_ = 0;
  size_t size_ = 0;
};

}  // namespace windrow
