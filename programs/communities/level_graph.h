#pragma once

#include <memory>
#include <vector>

#include "windrow/programs/communities/tally.h"

namespace windrow {

/// Weighted adjacency lists that are made in memory, in any order. Their edges are not sorted.
class LooseLists {
 public:
  /// It takes at most `memory` bytes for edges.
  LooseLists(Engine& engine, Vertex vertices, uint64_t memory);

  [[nodiscard]] Vertex size() const { return static_cast<Vertex>(places_.size()); }

  /// Drains `tally` into the list of `vertex`; false if the memory is used up. Thread-safe for
  /// different workers.
  bool set(size_t worker, Vertex vertex, Tally& tally);

  AdjacencyList operator[](Vertex vertex) const {
    const Vertex* words = places_[vertex];
    const size_t edges = words[0];
    return {vertex,
            {words + 1, edges},
            {reinterpret_cast<const double*>(words + weights_offset(edges)), edges}};
  }

  template <class Visit>
  void for_each(std::span<const Vertex> vertices, const Visit& visit) const {
    constexpr size_t kLead = 4;
    for (size_t i = 0; i < vertices.size(); ++i) {
      if (i + kLead < vertices.size()) prefetch(places_[vertices[i + kLead]], 0);
      visit((*this)[vertices[i]]);
    }
  }

 private:
  /// A list is its number of edges, its targets, and at an even word its weights.
  static size_t weights_offset(size_t edges) { return (edges + 2) & ~size_t{1}; }

  struct alignas(64) Lane {
    std::vector<Buffer<Vertex>> slabs;
    std::span<Vertex> free;
  };

  MemoryBudget& budget_;
  Buffer<const Vertex*> places_;
  std::vector<Lane> lanes_;
  size_t slab_words_;
  std::atomic<int64_t> memory_left_;
};

/// One undirected graph of the hierarchy that Louvain and Leiden climb: the user's, or one whose
/// vertices are groups of a finer graph's. A coarser graph is in memory if it fits, and else in
/// scratch files. Nothing that a program sees depends on which, except the order within a list.
class LevelGraph {
 public:
  /// The user's graph. `scale` turns its weights into integers.
  LevelGraph(Engine& graph, double scale)
      : stored_(&graph), lists_(&graph.lists(true)), scale_(scale) {}
  explicit LevelGraph(std::unique_ptr<Engine> coarse) : LevelGraph(*coarse, 0) {
    owned_ = std::move(coarse);
  }
  explicit LevelGraph(std::unique_ptr<LooseLists> coarse) : loose_(std::move(coarse)) {}

  [[nodiscard]] Vertex size() const { return loose_ ? loose_->size() : stored_->vertex_count(); }

  /// Brings all lists into memory if they fit, and returns whether they are there. They may have to
  /// make way for the next allocation.
  bool load() { return loose_ || lists_->decode(); }
  /// Gives back what the user's graph has cached.
  void release() {
    if (stored_ != nullptr) stored_->memory().release();
  }

  /// Calls `visit` with the pieces of each list. `vertices` must ascend, unless the lists are in
  /// memory.
  template <class Visit>
  void visit(size_t worker, std::span<const Vertex> vertices, const Visit& visit) const {
    loose_ ? loose_->for_each(vertices, visit) : lists_->visit(worker, vertices, visit);
  }
  template <class Visit>
  void visit(size_t worker, Interval vertices, const Visit& visit) const {
    if (!loose_) return lists_->visit(worker, vertices, visit);
    for (Vertex vertex = vertices.begin; vertex < vertices.end; ++vertex) visit((*loose_)[vertex]);
  }

  /// Gives the weight of an edge of `list`. A loop's is all that it adds to its vertex's degree.
  [[nodiscard]] auto weigher(const AdjacencyList& list) const {
    return [list, scale = scale_ == 0 ? 1 : scale_, doubles_loops = scale_ != 0](size_t edge) {
      const Weight whole =
          list.weights.empty() ? 1 : static_cast<Weight>(list.weights[edge] * scale);
      return whole << (doubles_loops & (list.targets[edge] == list.source));
    };
  }

 private:
  std::unique_ptr<Engine> owned_;
  Engine* stored_ = nullptr;
  AdjacencyLists* lists_ = nullptr;
  double scale_ = 0;  // 0 for a coarser graph.
  std::unique_ptr<LooseLists> loose_;
};

/// The graph whose vertices are the `count` groups of the vertices of `graph`. It has no edges of
/// weight 0.
LevelGraph coarsen(Engine& engine, LevelGraph& graph, const Vertex* groups, Vertex count,
                   uint64_t edges);

}  // namespace windrow
