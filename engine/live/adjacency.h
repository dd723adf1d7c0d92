#pragma once

#include <array>

#include "windrow/engine/live/stripes.h"

namespace windrow {

/// The edges of one type between a vertex and a neighbour.
struct [[gnu::packed, gnu::aligned(4)]] LiveEdge {
  Vertex neighbor = 0;
  uint32_t count = 0;  ///< More than 1 only where repeats are kept.
  double weight = 0;   ///< Of all of them; of loops, the last one's.
  EdgeType type = 0;
  uint8_t part = 0;  ///< 1 more than its logical part; 0 for none.
};

/// For each vertex, a hash set of edges in one stretch of a paged array, so that it can be both
/// searched and gone through with few pages. Threads can change the sets of different stripes.
class EdgeSets {
 public:
  explicit EdgeSets(PagePool& pool) : heads_(pool), arenas_(pool) {}

  [[nodiscard]] uint32_t size_of(Vertex vertex) { return heads_.get(vertex).size; }
  [[nodiscard]] uint64_t bytes() const;
  /// The most bytes that one `put` takes, among the next so many.
  [[nodiscard]] uint64_t growth_within(uint64_t puts) const;
  void cover(Vertex vertices) { heads_.cover(vertices); }

  /// With a count of 0 if there is none.
  LiveEdge find(Vertex vertex, Vertex neighbor, EdgeType type);
  /// Replaces it; a count of 0 removes it.
  void put(Vertex vertex, const LiveEdge& edge);

  /// `visit` may use the pool, and must not change this vertex's set.
  template <class Visit>
  void for_each(Vertex vertex, const Visit& visit) {
    for_each(
        vertex, [](Vertex) { return true; }, visit);
  }
  /// Only the edges whose neighbour is `wanted`.
  template <class Wanted, class Visit>
  void for_each(Vertex vertex, const Wanted& wanted, const Visit& visit) {
    const Head head = heads_.get(vertex);
    PagedArray<LiveEdge>& slots = arenas_.of(vertex).slots;
    const uint64_t end = head.size == 0 ? 0 : head.first + head.mask() + 1;
    // Half the slots are free, so a branch on each would be mispredicted.
    constexpr size_t kRun = 64;
    alignas(LiveEdge) std::array<std::byte, kRun * sizeof(LiveEdge)> found;
    for (uint64_t slot = head.first; slot < end;) {
      const std::span<const LiveEdge> run = slots.run(slot, std::min<uint64_t>(end - slot, kRun));
      std::byte* next = found.data();
      for (const LiveEdge& edge : run) {
        store(next, edge);
        next += size_t{edge.count > 0} * size_t{wanted(edge.neighbor)} * sizeof(LiveEdge);
      }
      slot += run.size();
      for (const std::byte* each = found.data(); each < next; each += sizeof(LiveEdge))
        visit(load<LiveEdge>(each));
    }
  }

 private:
  struct Head {
    uint64_t first;
    uint32_t size;
    uint32_t bits;  // It has 2^bits slots, or none if this is 0.

    [[nodiscard]] uint64_t mask() const { return (uint64_t{1} << bits) - 1; }
  };

  /// The sets of one stripe.
  struct Arena {
    explicit Arena(PagePool& pool) : slots(pool) {}

    /// The position of that edge in the set, or of the free slot where it belongs.
    uint64_t position_of(const Head& head, Vertex neighbor, EdgeType type);
    void close_gap(const Head& head, uint64_t gap);
    void resize(Head& head, uint32_t bits);

    PagedArray<LiveEdge> slots;
    uint64_t used = 1;
    uint32_t most_bits = 0;
    /// By size: a stretch whose first slot leads to the next; or 0.
    std::array<uint64_t, 40> free{};
  };

  PagedArray<Head> heads_;
  Striped<Arena> arenas_;
};

/// Edges that change, from both their ends.
class Adjacency {
 public:
  explicit Adjacency(PagePool& pool) : out(pool), in(pool), pool_(pool) {}

  /// `edge.neighbor` is the target. Until `end_loading`, only `out` has it.
  void put(Vertex source, const LiveEdge& edge);
  /// The second half of `put`.
  void put_in(Vertex source, LiveEdge edge);
  /// See `PagedRows::cover`.
  void cover(Vertex vertices) {
    out.cover(vertices);
    in.cover(vertices);
  }
  /// Fills `in`, as much of it at a time as stays in memory.
  void end_loading(Vertex vertices);

  EdgeSets out;
  EdgeSets in;

 private:
  PagePool& pool_;
  bool loading_ = true;
};

}  // namespace windrow
