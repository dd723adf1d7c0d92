#pragma once

#include <memory>
#include <vector>

#include "windrow/programs/communities/loose_lists.h"

namespace windrow {

/// One undirected graph of the hierarchy that Louvain and Leiden climb: the user's, or one whose
/// vertices are groups of a finer graph's. A coarser graph is in memory if it fits, and else in
/// scratch files. Nothing that a program sees depends on which, except the order within a list.
/// On several ranks, each has only the lists of its own stretches; see `Team`.
class LevelGraph {
 public:
  /// The user's graph. `scale` turns its weights into integers.
  LevelGraph(Engine& graph, double scale)
      : stored_(&graph), lists_(&graph.lists(true)), scale_(scale) {}
  /// A copy of the user's graph, or without a `scale` a coarser one.
  explicit LevelGraph(std::unique_ptr<Engine> lists, double scale = 0) : LevelGraph(*lists, scale) {
    owned_ = std::move(lists);
  }
  explicit LevelGraph(std::unique_ptr<LooseLists> lists, double scale = 0)
      : scale_(scale), loose_(std::move(lists)) {}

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
    for (Vertex vertex = vertices.begin; vertex < vertices.end; ++vertex)
      loose_->visit(vertex, visit);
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

}  // namespace windrow
