#pragma once

#include "windrow/programs/communities/tally.h"
#include "windrow/programs/communities/team.h"

namespace windrow {

/// Adjacency lists that are made in memory, in any order. Their edges are not sorted. On several
/// ranks, each has the lists of its own stretches.
class LooseLists {
 public:
  /// It takes at most `memory` bytes.
  LooseLists(Engine& engine, const Team& team, Vertex vertices, bool weighted, uint64_t memory);

  [[nodiscard]] Vertex size() const { return size_; }

  // These return false if the memory is used up. They are thread-safe for different workers.

  /// Drains `tally` into the list of `vertex`, in place of any that it had.
  bool set(size_t worker, Vertex vertex, Tally& tally);
  /// Adds a piece to the list of its source.
  bool add(size_t worker, const AdjacencyList& piece);

  [[nodiscard]] bool has_pieces(Vertex vertex) const {
    return (*starts_[deal_.slot_of(vertex)] & kGoesOn) != 0;
  }

  /// Calls `visit` with each piece of the list, which must have been made.
  template <class Visit>
  void visit(Vertex vertex, const Visit& visit) const {
    for (const Vertex* words = starts_[deal_.slot_of(vertex)];;) {
      const size_t edges = words[0] & ~kGoesOn;
      const bool last = (words[0] & kGoesOn) == 0;
      visit(AdjacencyList{
          vertex,
          {words + 1, edges},
          {reinterpret_cast<const double*>(words + weights_offset(edges)), weighted_ ? edges : 0},
          last});
      if (last) return;
      words = load<const Vertex*>(words - kLinkWords);
    }
  }

  template <class Visit>
  void for_each(std::span<const Vertex> vertices, const Visit& visit_piece) const {
    constexpr size_t kLead = 4;
    for (size_t i = 0; i < vertices.size(); ++i) {
      if (i + kLead < vertices.size()) prefetch(starts_[deal_.slot_of(vertices[i + kLead])], 0);
      visit(vertices[i], visit_piece);
    }
  }

 private:
  /// A piece is its number of edges, its targets, and at an even word any weights. If that number
  /// has this bit, the address of the next piece stands before it.
  static constexpr Vertex kGoesOn = Vertex{1} << 31;
  static constexpr size_t kLinkWords = sizeof(uintptr_t) / sizeof(Vertex);
  static size_t weights_offset(size_t edges) { return (edges + 2) & ~size_t{1}; }

  struct alignas(64) Lane {
    std::vector<Buffer<Vertex>> slabs;
    std::span<Vertex> free;
  };

  /// Null if the memory is used up.
  Vertex* make_piece(size_t worker, size_t edges);

  MemoryBudget& budget_;
  Deal deal_;
  Vertex size_;
  bool weighted_;
  Buffer<const Vertex*> starts_;
  std::vector<Lane> lanes_;
  size_t slab_words_;
  std::atomic<int64_t> memory_left_;
};

}  // namespace windrow
