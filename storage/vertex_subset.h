#pragma once

#include <bit>

#include "windrow/base/memory.h"
#include "windrow/storage/graph.h"

namespace windrow {

/// Some of the numbers below a bound, which it numbers anew from 0 in their order.
class VertexSubset {
 public:
  VertexSubset() = default;
  VertexSubset(MemoryBudget& memory, uint64_t bound)
      : words_(memory, bound / 64 + 1), before_(memory, words_.size()) {}

  static uint64_t cost(uint64_t bound) {
    return Buffer<uint64_t>::cost(bound / 64 + 1) + Buffer<Vertex>::cost(bound / 64 + 1);
  }

  void add(Vertex vertex) { words_[vertex / 64] |= uint64_t{1} << vertex % 64; }
  [[nodiscard]] bool contains(Vertex vertex) const {
    return (words_[vertex / 64] >> vertex % 64 & 1) != 0;
  }
  /// The bitmap, which may be written to.
  [[nodiscard]] std::span<uint64_t> words() const { return words_.span(); }

  /// Call it after the last change, and before `position`. Returns the number of members.
  Vertex count() {
    Vertex count = 0;
    for (size_t word = 0; word < words_.size(); ++word)
      before_[word] = std::exchange(count, count + std::popcount(words_[word]));
    return count;
  }

  /// How many members are smaller than `vertex`, which may be the bound.
  [[nodiscard]] Vertex position(Vertex vertex) const {
    const uint64_t word = words_[vertex / 64];
    return before_[vertex / 64] +
           (word == UINT64_MAX ? vertex % 64 : count_bits(word & ~(UINT64_MAX << vertex % 64)));
  }

  /// In ascending order.
  template <class Visit>
  void for_each(const Visit& visit) const {
    for (size_t word = 0; word < words_.size(); ++word) {
      for (uint64_t bits = words_[word]; bits != 0; bits &= bits - 1)
        visit(static_cast<Vertex>(64 * word + std::countr_zero(bits)));
    }
  }

 private:
  /// `std::popcount` is a call into a library unless the build is for newer processors only.
  static Vertex count_bits(uint64_t bits) {
    bits -= bits >> 1 & 0x5555555555555555;
    bits = (bits & 0x3333333333333333) + (bits >> 2 & 0x3333333333333333);
    bits = (bits + (bits >> 4)) & 0x0f0f0f0f0f0f0f0f;
    return static_cast<Vertex>(bits * 0x0101010101010101 >> 56);
  }

  Buffer<uint64_t> words_;
  Buffer<Vertex> before_;  // The members of the words before.
};

}  // namespace windrow
