#pragma once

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

  [[nodiscard]] static bool has_room(size_t /*count*/) { return true; }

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

/// A hash table of a fixed size, of which half may be filled.
template <class Real>
class HashedResiduals {
  struct Slot {
    Real residual;
    Vertex key;  // 1 more than the vertex; 0 if free.
  };

 public:
  static constexpr size_t kSlotBytes = sizeof(Slot) + sizeof(uint32_t) / 2;

  HashedResiduals(MemoryBudget& memory, uint64_t slots, const OutWeights& thresholds,
                  const HashedResiduals* /*model*/)
      : thresholds_(thresholds), slots_(memory, slots), filled_(memory, slots / 2) {}

  void clear() {
    for (const uint32_t slot : filled_.first(std::exchange(size_, 0))) slots_[slot] = {};
  }

  [[nodiscard]] bool has_room(size_t count) const { return size_ + count <= filled_.size(); }

  struct Adder {
    void prefetch(Vertex vertex) const {
      __builtin_prefetch(&table.slots_[table.home(vertex)]);
      table.thresholds_.prefetch(vertex);
    }
    ResidualChange<Real> add(Vertex vertex, Real amount) const {
      Slot& slot = table.find(vertex);
      if (slot.key == 0)
        table.filled_[table.size_++] = static_cast<uint32_t>(&slot - table.slots_.data());
      const Real before = slot.residual;
      slot = {before + amount, vertex + 1};
      return {before, before + amount, threshold_for(table.thresholds_[vertex])};
    }
    HashedResiduals& table;
  };
  Adder adder() { return {*this}; }

  Real take(Vertex vertex) { return std::exchange(find(vertex).residual, 0); }

 private:
  [[nodiscard]] size_t home(Vertex vertex) const {
    return uint64_t{vertex * 0x9e3779b1U} * slots_.size() >> 32;
  }

  [[nodiscard]] Slot& find(Vertex vertex) const {
    Slot* slot = &slots_[home(vertex)];
    while (slot->key != vertex + 1 && slot->key != 0) {
      if (++slot == slots_.end()) slot = slots_.begin();
    }
    return *slot;
  }

  const OutWeights& thresholds_;
  Buffer<Slot> slots_;
  Buffer<uint32_t> filled_;
  size_t size_ = 0;
};

}  // namespace windrow
