#pragma once

#include <functional>
#include <span>
#include <vector>

#include "windrow/engine/engine.h"

namespace windrow {

/// Looks up the values of neighbours for one thread, a batch of edges at a time. If the values are
/// paged, a batch is large and reads each stretch of them once.
class NeighborValues {
 public:
  static constexpr size_t kBytesPerEdge = 2 * sizeof(uint32_t);

  NeighborValues(Engine& engine, const VertexState<uint32_t>& values, size_t capacity);

  [[nodiscard]] size_t size() const { return size_; }
  [[nodiscard]] size_t room() const { return batch_.size() - size_; }

  /// Whether a small batch is as quick, for each edge, as a large one.
  [[nodiscard]] bool is_quick() const { return values_.in_memory(); }

  void truncate(size_t size) { size_ = size; }

  /// There must be room.
  void add(std::span<const Vertex> neighbors) {
    uint32_t* const out = batch_.data() + size_;
    size_ += neighbors.size();
    for (size_t i = 0; i < neighbors.size(); ++i) out[i] = neighbors[i];
  }

  /// Ends the batch, and returns the values in the order of `add`. Valid until the next `add`.
  std::span<uint32_t> look_up();

 private:
  void look_up_paged(std::span<uint32_t> batch);

  const VertexState<uint32_t>& values_;
  Buffer<uint32_t> batch_;
  size_t size_ = 0;
  Buffer<uint32_t> order_;    // The batch's places, by stretch.
  Buffer<uint32_t> stretch_;  // Of values.
  Buffer<uint32_t> ends_;     // Of each stretch in `order_`.
};

}  // namespace windrow
