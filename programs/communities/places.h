#pragma once

#include <functional>

#include "windrow/base/parallel.h"
#include "windrow/engine/engine.h"
#include "windrow/storage/vertex_subset.h"

namespace windrow {

/// The vertices or communities of a level that a rank keeps values for. Each has a *place* in the
/// arrays of those values, and the places ascend with the numbers. On one machine every number is
/// its own place.
class Places {
 public:
  /// For all numbers below `bound`.
  explicit Places(Vertex bound = 0) : bound_(bound), size_(bound) {}

  /// For the numbers whose bits `mark` sets.
  Places(Engine& engine, Vertex bound, const std::function<void(std::span<uint64_t> bits)>& mark)
      : bound_(bound), is_whole_(false) {
    engine.memory().make_room(VertexSubset::cost(bound));
    subset_ = {engine.workspace().memory, bound};
    mark(subset_.words());
    size_ = subset_.count();
  }

  /// For the different `numbers`.
  Places(Engine& engine, Vertex bound, std::span<const Vertex> numbers)
      : Places(engine, bound, [&](std::span<uint64_t> bits) { mark_all(engine, numbers, bits); }) {}

  /// Thread-safe.
  static void mark(std::span<uint64_t> bits, Vertex number) {
    set_shared_bits(bits[number / 64], uint64_t{1} << number % 64);
  }
  static void mark_all(Engine& engine, std::span<const Vertex> numbers, std::span<uint64_t> bits) {
    parallel_each(engine.workers(), numbers.size(),
                  [numbers, bits](Vertex i) { mark(bits, numbers[i]); });
  }

  [[nodiscard]] Vertex bound() const { return bound_; }
  [[nodiscard]] Vertex size() const { return size_; }
  [[nodiscard]] bool is_whole() const { return is_whole_; }
  [[nodiscard]] bool contains(Vertex number) const { return is_whole_ || subset_.contains(number); }

  /// For a number without a place, the place of the next number that has one.
  Vertex operator[](Vertex number) const { return is_whole_ ? number : subset_.position(number); }

  /// Calls `visit(number, place)` for those of `numbers` that have a place, in order.
  template <class Visit>
  void for_each(Interval numbers, const Visit& visit) const {
    Vertex place = (*this)[numbers.begin];
    for (Vertex number = numbers.begin; number < numbers.end; ++number) {
      if (contains(number)) visit(number, place++);
    }
  }

 private:
  Vertex bound_;
  Vertex size_;
  bool is_whole_ = true;
  VertexSubset subset_;
};

}  // namespace windrow
