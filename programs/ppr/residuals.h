#pragma once

#include <limits>

#include "windrow/base/sizes.h"
#include "windrow/programs/ppr/push_rules.h"

namespace windrow {

// Two ways to keep one query's residuals. In both, emptying costs nothing for untouched vertices.

template <class Real>
struct ResidualChange {
  Real before;
  Real after;
  Real threshold;
};

/// A slot for every vertex. One of an earlier query counts as zero.
template <class Real>
class DenseResiduals {
  struct Slot {
    Real residual;
    uint16_t query;
    uint16_t threshold;
  };

 public:
  static constexpr size_t kSlotBytes = sizeof(Slot);

  /// Copying an unused `model` is quicker than working out the thresholds.
  DenseResiduals(MemoryBudget& memory, uint64_t vertices, const OutWeights& thresholds,
                 const DenseResiduals* model)
      : slots_(memory, vertices) {
    if (model != nullptr) std::ranges::copy(model->slots_, slots_.begin());
    for (Vertex vertex = 0; model == nullptr && vertex < vertices; ++vertex)
      slots_[vertex].threshold = packed_threshold(thresholds[vertex]);
  }

  void clear() {
    if (++query_ != 0) return;
    for (Slot& slot : slots_) slot.residual = 0;
  }

  static bool make_room(size_t /*count*/) { return true; }
  // Every slot has its threshold from the start.
  static size_t list_unweighed(std::span<Vertex> /*vertices*/) { return 0; }
  static void weigh(std::span<const double> /*out_weights*/, const auto& /*is_above*/) {}

  /// What the inner loop needs, as values that stay in registers.
  struct Adder {
    void prefetch(Vertex vertex) const { __builtin_prefetch(slots + vertex); }
    ResidualChange<Real> add(Vertex vertex, Real amount) const {
      Slot& slot = slots[vertex];
      // Without a branch, which would be a coin toss.
      using Bits = std::conditional_t<sizeof(Real) == 4, uint32_t, uint64_t>;
      const auto before =
          std::bit_cast<Real>(std::bit_cast<Bits>(slot.residual) & (0 - Bits{slot.query == query}));
      slot.residual = before + amount;
      slot.query = query;
      return {before, before + amount, unpacked_threshold(slot.threshold)};
    }
    Slot* slots;
    uint16_t query;
  };
  Adder adder() { return {slots_.data(), query_}; }

  Real take(Vertex vertex) {
    const Real residual = std::exchange(slots_[vertex].residual, 0);
    return slots_[vertex].query == query_ ? residual : 0;
  }

 private:
  Buffer<Slot> slots_;
  uint16_t query_ = 0;
};

/// A hash table of which half may be filled. It uses the start of its memory, and more as it fills.
/// A new vertex has an infinite threshold until it is *weighed*, at the end of the round.
template <class Real>
class HashedResiduals {
  struct [[gnu::packed]] Slot {
    Real residual;
    Vertex key;  // 1 more than the vertex; 0 if free.
    uint16_t threshold;
  };
  /// It grows fourfold, so at most an eighth of its slots are ever moved.
  static constexpr size_t kMovedShare = 8;

 public:
  static constexpr size_t kSlotBytes =
      sizeof(Slot) + sizeof(uint32_t) / 2 + divide_up(sizeof(Slot), kMovedShare);

  HashedResiduals(MemoryBudget& memory, uint64_t slots, const OutWeights& /*thresholds*/,
                  const HashedResiduals* /*model*/)
      : slots_(memory, slots), filled_(memory, slots / 2), moved_(memory, slots / kMovedShare) {
    while (slots >> (shift_ + 2) >= 4 * kBlockSize) shift_ += 2;
    used_ = slots >> shift_;
  }

  void clear() {
    for (const uint32_t slot : filled_.first(std::exchange(size_, 0))) slots_[slot] = {};
    weighed_ = 0;
  }

  /// Whether `count` more vertices fit.
  bool make_room(size_t count) {
    while (size_ + count > used_ / 2 && shift_ > 0) grow();
    return size_ + count <= used_ / 2;
  }

  struct Adder {
    void prefetch(Vertex vertex) const { __builtin_prefetch(&table.slots_[table.home(vertex)]); }
    ResidualChange<Real> add(Vertex vertex, Real amount) const {
      Slot& slot = table.find(vertex);
      if (slot.key == 0) table.fill(slot, {0, vertex + 1, kInfiniteThreshold});
      const Real before = slot.residual;
      slot.residual = before + amount;
      return {before, before + amount, unpacked_threshold(slot.threshold)};
    }
    HashedResiduals& table;
  };
  Adder adder() { return {*this}; }

  [[nodiscard]] size_t list_unweighed(std::span<Vertex> vertices) const {
    const size_t count = std::min(vertices.size(), size_ - weighed_);
    for (size_t i = 0; i < count; ++i) vertices[i] = slots_[filled_[weighed_ + i]].key - 1;
    return count;
  }
  /// Calls `is_above(vertex)` for those whose residual is above the new threshold.
  void weigh(std::span<const double> out_weights, const auto& is_above) {
    for (const double out_weight : out_weights) {
      Slot& slot = slots_[filled_[weighed_++]];
      slot.threshold = packed_threshold(out_weight);
      if (slot.residual > unpacked_threshold(slot.threshold)) is_above(slot.key - 1);
    }
  }

  Real take(Vertex vertex) {
    Slot& slot = find(vertex);
    const Real residual = slot.residual;
    slot.residual = 0;
    return residual;
  }

 private:
  static constexpr uint16_t kInfiniteThreshold =
      std::bit_cast<uint32_t>(std::numeric_limits<float>::infinity()) >> 16;

  [[nodiscard]] size_t home(Vertex vertex) const {
    return uint64_t{vertex * 0x9e3779b1U} * used_ >> 32;
  }

  [[nodiscard]] Slot& find(Vertex vertex) const {
    Slot* slot = &slots_[home(vertex)];
    while (slot->key != vertex + 1 && slot->key != 0) {
      if (++slot == slots_.data() + used_) slot = slots_.data();
    }
    return *slot;
  }

  void fill(Slot& slot, const Slot& content) {
    slot = content;
    filled_[size_++] = static_cast<uint32_t>(&slot - slots_.data());
  }

  void grow() {
    const auto moved = moved_.first(std::exchange(size_, 0));
    for (size_t i = 0; i < moved.size(); ++i) moved[i] = std::exchange(slots_[filled_[i]], {});
    shift_ -= 2;
    used_ = slots_.size() >> shift_;
    for (const Slot& slot : moved) fill(find(slot.key - 1), slot);
  }

  Buffer<Slot> slots_;
  Buffer<uint32_t> filled_;  // In the order of filling.
  Buffer<Slot> moved_;
  int shift_ = 0;
  size_t used_;
  size_t size_ = 0;
  size_t weighed_ = 0;
};

}  // namespace windrow
