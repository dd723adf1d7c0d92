#pragma once

#include <algorithm>
#include <functional>

#include "windrow/storage/store/store.h"

namespace windrow {

/// A vertex's out-edges in ascending order of target, or the next piece of them. Valid during the
/// call. A vertex without edges has one empty piece.
struct AdjacencyList {
  Vertex source = 0;
  std::span<const Vertex> targets;
  std::span<const double> weights;  ///< Empty unless weights are read.
  bool last = true;                 ///< No piece follows.

  [[nodiscard]] double weight(size_t edge) const { return weights.empty() ? 1 : weights[edge]; }

  /// The edges from `begin` up to `end`, or as far as there are any.
  [[nodiscard]] AdjacencyList piece(size_t begin, size_t end) const {
    const size_t size = std::min(end, targets.size()) - begin;
    return {source, targets.subspan(begin, size),
            weights.empty() ? weights : weights.subspan(begin, size),
            last && end >= targets.size()};
  }
};
using ListVisitor = std::function<void(const AdjacencyList&)>;

/// The adjacency lists of consecutive vertices in plain arrays. Where memory is ample it has all,
/// and takes the place of the cache of compressed blocks.
class DecodedLists {
 public:
  static constexpr uint64_t kMostEdges = UINT32_MAX;
  static uint64_t cost(const Manifest& graph, bool weights);

  /// With room for so many vertices and edges.
  DecodedLists(Workspace& workspace, const Store& store, bool weights, Vertex vertices,
               uint64_t edges);

  /// Gives the list of each of `vertices` its place, by the store's degrees.
  void lay_out(Interval vertices);

  /// Fills the lists of some vertices, which come in order. One for each thread.
  class Filler {
   public:
    Filler(DecodedLists& lists, Interval vertices);
    void append(std::span<const Vertex> targets, const double* weights);
    /// Throws `StoreError` unless the lists are full.
    void finish() const;

   private:
    DecodedLists& lists_;
    size_t next_;
    size_t end_;
  };

  /// For lists that are not the store's: the caller writes those of `vertices` into these arrays.
  struct Arrays {
    std::span<uint32_t> ends;  ///< Of each vertex's list. The first list starts at 0.
    Vertex* targets;
    double* weights;
  };
  Arrays arrays_for(Interval vertices) {
    first_ = vertices.begin;
    return {starts_.span().subspan(1, vertices.size()), targets_.data(), weights_.data()};
  }

  /// The whole list, in one piece.
  AdjacencyList operator[](Vertex vertex) const {
    const size_t start = starts_[vertex - first_];
    const size_t size = starts_[vertex - first_ + size_t{1}] - start;
    return {vertex,
            {targets_.data() + start, size},
            weights_.size() > 0 ? std::span<const double>(&weights_[start], size)
                                : std::span<const double>()};
  }

  /// The edges of the vertices before this one, which may be the end.
  [[nodiscard]] uint64_t edges_before(Vertex vertex) const { return starts_[vertex - first_]; }

  /// Calls `visit(list)` for each of `vertices`, which may be in any order.
  template <class Visit>
  void for_each(std::span<const Vertex> vertices, const Visit& visit) const {
    constexpr size_t kLead = 8;
    for (size_t i = 0; i < vertices.size(); ++i) {
      if (i + 2 * kLead < vertices.size())
        prefetch(starts_.data(), vertices[i + 2 * kLead] - first_);
      if (i + kLead < vertices.size()) {
        const size_t start = starts_[vertices[i + kLead] - first_];
        prefetch(targets_.data(), start);
        if (weights_.size() > 0) prefetch(weights_.data(), start);
      }
      visit((*this)[vertices[i]]);
    }
  }

  /// The same in pieces of at most `kBlockSize` edges, as they would come from disk.
  void for_each_piece(std::span<const Vertex> vertices, const ListVisitor& visit) const;

  [[nodiscard]] uint64_t bytes() const {
    return starts_.span().size_bytes() + targets_.span().size_bytes() +
           weights_.span().size_bytes();
  }

 private:
  [[noreturn]] void throw_mismatch() const;

  Workspace& workspace_;
  const Store& store_;
  size_t first_ = 0;
  Buffer<uint32_t> starts_;
  Buffer<Vertex> targets_;
  Buffer<double> weights_;
};

}  // namespace windrow
