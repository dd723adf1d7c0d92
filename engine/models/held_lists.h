#pragma once

#include "windrow/engine/engine.h"

namespace windrow {

/// Copies of the adjacency lists of some vertices, for work that uses them in no order. It holds as
/// many as fit at a time, and reads each once. The copies have no weights and no self-loops.
class HeldLists {
 public:
  /// `lengths` has each vertex's number of edges to other vertices, and is overwritten. The copies
  /// take at most `memory` bytes, or as much as the longest needs.
  HeldLists(Engine& graph, const Frontier& wanted, std::span<uint32_t> lengths, uint64_t memory);

  /// Holds the lists of the next wanted vertices in place of the earlier ones. False after the
  /// last.
  bool advance();

  /// The lists of the wanted ones among these are held.
  [[nodiscard]] Interval vertices() const { return window_; }

  std::span<const Vertex> operator[](Vertex vertex) const {
    return {targets_.data() + start_of(vertex), targets_.data() + ends_[vertex]};
  }
  void prefetch_place(Vertex vertex) const { prefetch(ends_.data(), vertex); }
  void prefetch_list(Vertex vertex) const { prefetch(targets_.data(), start_of(vertex)); }

 private:
  [[nodiscard]] uint32_t start_of(Vertex vertex) const {
    return vertex == window_.begin ? 0 : ends_[vertex - 1];
  }
  void copy_lists(size_t worker, Interval vertices);

  Engine& graph_;
  const Frontier& wanted_;
  std::span<uint32_t> ends_;  // Within the window, places in `targets_`. After it, lengths.
  Buffer<Vertex> targets_;
  Interval window_;
};

}  // namespace windrow
