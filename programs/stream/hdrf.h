#pragma once

#include <array>

#include "windrow/engine/live/page_pool.h"
#include "windrow/storage/format/manifest.h"

namespace windrow {

/// Throws `UsageError` if a stream cannot run on so many ranks.
void check_stream_ranks(size_t ranks);

/// Assigns edges to logical parts as they come, so that hubs are the vertices which get replicated:
/// High-Degree Replicated First (Petroni et al., 2015). There are as many parts as there can be
/// ranks, and they are dealt out in turn, so an assignment holds for any number of ranks.
class Hdrf {
 public:
  static constexpr size_t kParts = kStreamParts;

  Hdrf(PagePool& pool, size_t ranks) : ranks_(ranks), vertices_(pool) { check_stream_ranks(ranks); }

  [[nodiscard]] size_t rank_of(size_t part) const { return part % ranks_; }
  /// A bit for each rank that has had an edge of the vertex.
  uint64_t ranks_of(Vertex vertex) { return vertices_.get(vertex).ranks; }

  size_t choose(Vertex source, Vertex target);
  void add(Vertex source, Vertex target, size_t part);
  void remove(Vertex source, Vertex target, size_t part);

  /// The mean number of ranks of a vertex that has had an edge.
  [[nodiscard]] double replication() const;
  [[nodiscard]] std::vector<uint64_t> edges_by_rank() const;

 private:
  struct Presence {
    uint64_t parts;
    uint64_t ranks;
    uint64_t degree;
  };

  size_t ranks_;
  PagedArray<Presence> vertices_;
  std::array<uint64_t, kParts> loads_{};
  uint64_t edges_ = 0;
  uint64_t placed_vertices_ = 0;
  uint64_t replicas_ = 0;
};

}  // namespace windrow
