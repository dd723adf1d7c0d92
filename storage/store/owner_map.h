#pragma once

#include <functional>

#include "windrow/base/memory.h"
#include "windrow/storage/graph.h"

namespace windrow {

/// Which part owns each of the numbers below a bound. A chunk of numbers that has one owner takes
/// only a few bytes, and most chunks have one.
class OwnerMap {
 public:
  using TakeRun = std::function<void(Interval numbers, size_t owner)>;

  OwnerMap() = default;
  /// `list_runs` is called twice, and must cover the numbers in ascending order. `own_part` is the
  /// part that `position` counts for.
  OwnerMap(MemoryBudget& memory, Vertex bound, size_t own_part,
           const std::function<void(const TakeRun&)>& list_runs);

  [[nodiscard]] Vertex bound() const { return bound_; }

  [[nodiscard]] size_t owner(Vertex number) const {
    const uint32_t entry = chunks_[number / kChunk].entry;
    return entry < kMixed ? entry : mixed_[size_t{entry - kMixed} * kChunk + number % kChunk];
  }
  [[nodiscard]] bool owns(Vertex number) const { return owner(number) == own_part_; }
  /// For a number that the own part has: how many smaller ones it has.
  [[nodiscard]] Vertex position(Vertex number) const;

  /// Sets the bits of the own part's numbers.
  void mark_own(std::span<uint64_t> words) const;

 private:
  static constexpr Vertex kChunk = 256;
  static constexpr uint32_t kMixed = 1 << 16;

  struct Chunk {
    uint32_t entry;  // Its owner, or `kMixed` plus its place among the chunks with several.
    Vertex own_before;
  };

  Vertex bound_ = 0;
  size_t own_part_ = 0;
  Buffer<Chunk> chunks_;
  Buffer<uint16_t> mixed_;
};

}  // namespace windrow
