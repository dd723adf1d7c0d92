#pragma once

#include "windrow/engine/live/adjacency.h"

namespace windrow {

/// What one rank has of a live graph: some edges, and the features of the vertices that it is the
/// master of. It numbers the vertices that it has met by *slots*.
class GraphShare {
 public:
  static constexpr uint32_t kUnknownMaster = UINT32_MAX;

  GraphShare(PagePool& pool, size_t columns)
      : edges(pool), places_(pool), slots_(pool), features_(pool, columns * sizeof(float)) {}

  /// Between slots.
  Adjacency edges;

  /// Gives the vertex one, if it has none.
  Vertex slot_of(Vertex vertex);
  [[nodiscard]] Vertex slot_count() const { return slot_count_; }
  Vertex vertex_at(Vertex slot) { return slots_.get(slot).vertex; }
  /// A rank.
  uint32_t master_at(Vertex slot) { return slots_.get(slot).master; }
  void set_master(Vertex slot, uint32_t rank) { slots_.at(slot).master = rank; }
  /// See `PagedRows::cover`.
  void cover() { slots_.cover(slot_count_); }

  // The rest is in terms of vertices.

  /// With a count of 0 if it is not here.
  LiveEdge find(Vertex source, Vertex target, EdgeType type);
  uint32_t degree(Vertex vertex, bool outgoing);
  template <class Visit>
  void for_each_edge(Vertex vertex, bool outgoing, const Visit& visit) {
    const Vertex slot = places_.get(vertex).slot;
    if (slot == 0) return;
    (outgoing ? edges.out : edges.in).for_each(slot - 1, [&](LiveEdge edge) {
      edge.neighbor = vertex_at(edge.neighbor);
      visit(edge);
    });
  }

  [[nodiscard]] size_t columns() const { return features_.row_size() / sizeof(float); }
  /// No `values` stand for zeros.
  void set_features(Vertex vertex, std::span<const float> values);
  /// Valid as a pointer into the pool is.
  std::span<const float> features_of(Vertex vertex) {
    return {features_.read<float>(places_.get(vertex).feature_row), columns()};
  }

 private:
  struct Place {
    Vertex slot;         // 1 more; 0 for none.
    Vertex feature_row;  // Row 0 has zeros.
  };
  struct Slot {
    Vertex vertex;
    uint32_t master;
  };

  PagedArray<Place> places_;  // By vertex.
  PagedArray<Slot> slots_;
  PagedRows features_;
  Vertex slot_count_ = 0;
  Vertex feature_rows_ = 0;
};

}  // namespace windrow
