#pragma once

#include "windrow/base/bytes.h"
#include "windrow/base/random.h"
#include "windrow/storage/graph.h"

namespace windrow {

/// Which rank has the adjacency list of each vertex of one graph. The vertices are cut into runs of
/// equal length, which are dealt out in rounds: each rank gets one run of each round.
class Deal {
 public:
  Deal(Vertex vertices, Vertex run, Vertex ranks, size_t rank)
      : vertices_(vertices), run_(run), ranks_(ranks), rank_(rank) {}

  [[nodiscard]] size_t rank_of(Vertex vertex) const {
    const Vertex run = vertex / run_;
    return (run + mix(run / ranks_ + uint64_t{1}) % ranks_) % ranks_;
  }
  /// Whether this rank has the vertex.
  [[nodiscard]] bool has(Vertex vertex) const { return ranks_ == 1 || rank_of(vertex) == rank_; }

  /// A rank's own vertices have slots in arrays that are shorter than the graph.
  [[nodiscard]] Vertex slot_of(Vertex vertex) const {
    return ranks_ == 1 ? vertex : vertex / (run_ * ranks_) * run_ + vertex % run_;
  }
  [[nodiscard]] size_t slots() const {
    return ranks_ == 1 ? vertices_ : divide_up(vertices_, run_ * ranks_) * run_;
  }

 private:
  Vertex vertices_;
  Vertex run_;
  Vertex ranks_;
  size_t rank_;
};

}  // namespace windrow
