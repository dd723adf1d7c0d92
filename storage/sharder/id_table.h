#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <mutex>
#include <span>

#include "windrow/base/memory.h"
#include "windrow/storage/graph.h"
#include "windrow/storage/sort/records.h"

namespace windrow {

/// A map of fixed capacity from ids to non-zero 32-bit values: an array where the ids are dense,
/// else a hash table. Calls take many ids at once, so that their cache misses overlap.
class IdTable {
 public:
  IdTable() = default;

  /// For the ids [lowest, lowest + size).
  static IdTable dense(MemoryBudget& memory, Id lowest, uint64_t size);
  static constexpr uint64_t dense_cost(uint64_t size) { return size * sizeof(uint32_t); }

  /// For any `capacity` ids.
  static IdTable hashed(MemoryBudget& memory, uint64_t capacity);
  /// Bytes that a hash table takes for each id of its capacity.
  static constexpr uint64_t kHashedCost = 20;

  /// Adds 1 to the value of each id, in order, until one has no room. Returns how many it counted.
  /// With `others`, threads that pass the same mutex may count at once.
  size_t count(std::span<const Id> ids, std::mutex* others);

  /// The places of an array, or 0 for a hash table.
  [[nodiscard]] size_t array_size() const { return values_.size(); }
  /// For an array: counts in `bytes`, which has one for each place and belongs to this thread, and
  /// passes on only their overflow. That misses the processor's cache far less often.
  size_t count_in(uint8_t* bytes, std::span<const Id> ids);
  /// Adds what `bytes` still holds.
  void absorb(size_t workers, const uint8_t* bytes);

  /// Whether `for_each` goes in ascending order. An array may wrap round from the largest id to 0.
  [[nodiscard]] bool ascends() const {
    return slots_.size() == 0 && lowest_ + values_.size() >= lowest_;
  }
  [[nodiscard]] uint64_t bytes() const {
    return values_.span().size_bytes() + slots_.span().size_bytes();
  }

  /// Sets the value of a new id, for which there must be room. Thread-safe for an array.
  void put(Id id, uint32_t value);

  /// Replaces each id, which must be present, by its value less 1. Thread-safe.
  void look_up(std::span<Id> ids) const;

  void for_each(const std::function<void(Id, uint32_t)>& visit) const;

  /// For the places [begin, end) of an array: how many are used, and their ids (the keys) with
  /// their values. `out` has room for all places.
  [[nodiscard]] size_t used_in(size_t begin, size_t end) const;
  std::span<KeyValue> entries_in(size_t begin, size_t end, KeyValue* out) const;

 private:
  /// Free while its value is 0, which is set after the id.
  struct Slot {
    std::array<uint32_t, 2> id;
    uint32_t value;
  };

  [[nodiscard]] size_t home(Id id) const;
  /// The id's slot, or the free one where it belongs.
  [[nodiscard]] Slot& find(Id id, size_t home) const;
  template <class Visit>
  size_t visit_slots(std::span<const Id> ids, const Visit& visit) const;

  Id lowest_ = 0;
  Buffer<uint32_t> values_;
  Buffer<Slot> slots_;
  uint64_t room_ = 0;  // For more ids in `slots_`.
};

}  // namespace windrow
