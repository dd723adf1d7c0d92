#pragma once

#include <algorithm>
#include <functional>
#include <memory>

#include "windrow/storage/store/adjacency_stream.h"

namespace windrow {

/// A part's number. Wider than a partition needs, because a vertex order has many more parts.
using Group = uint16_t;

/// Scans cost by the edge, and state and queries by the vertex, so parts are balanced in both.
template <class Real>
struct BasicLoad {
  Real vertices = 0;
  Real ends = 0;  ///< Of edges.

  template <class Other>
  void add(const BasicLoad<Other>& other, Real times = 1) {
    vertices += times * other.vertices;
    ends += times * other.ends;
  }
};
using Load = BasicLoad<float>;
using LoadSum = BasicLoad<double>;

/// What partitioning works on: an undirected graph on disk, with a load for each vertex.
class LinkGraph {
 public:
  /// `store` without direction and weights. A directed graph is sorted first, unless only the loads
  /// are wanted. `store` must outlive this.
  LinkGraph(Workspace& given, const Store& store, bool links);

  /// The graph of the `count` clusters that the vertices of `finer` are in.
  LinkGraph(const LinkGraph& finer, std::span<const Vertex> clusters, Vertex count);

  [[nodiscard]] Vertex vertices() const { return static_cast<Vertex>(loads.size()); }
  /// Each link counts twice.
  [[nodiscard]] uint64_t arcs() const { return store_->manifest().arcs(); }

  /// Streams the graph in order: `link(vertex, neighbor, weight)` for each link but loops, and
  /// `end(vertex)` after those of each vertex.
  template <class Link, class End>
  void sweep(const Link& link, const End& end) const {
    workspace.progress->begin("partitioning", arcs(), Progress::Unit::kEdges);
    AdjacencyStream lists(workspace, *store_, std::span(&kWeightColumn, weighted_ ? 1 : 0));
    Vertex vertex = 0;
    while (lists.next()) {
      const EdgeArrays& edges = lists.edges();
      const double* weights = weighted_ ? lists.values().of(0) : nullptr;
      for (size_t i = 0; i < edges.size; ++i) {
        while (vertex < edges.sources[i]) end(vertex++);
        if (edges.targets[i] != vertex)
          link(vertex, edges.targets[i], weights != nullptr ? weights[i] : 1.0);
      }
      workspace.progress->advance(edges.size);
    }
    while (vertex < vertices()) end(vertex++);
  }

  /// The larger of a load's two shares of the total.
  template <class Real>
  [[nodiscard]] double share(const BasicLoad<Real>& load) const {
    return std::max(load.vertices / total.vertices, load.ends / std::max(total.ends, 1.0));
  }
  [[nodiscard]] std::vector<LoadSum> loads_of(std::span<const Group> groups, size_t parts) const;

  Workspace& workspace;
  Buffer<Load> loads;
  LoadSum total;

 private:
  std::unique_ptr<Store> own_store_;
  const Store* store_;
  bool weighted_ = false;
};

/// Adds up the weight from one vertex to each label among its neighbours.
class LinkTally {
 public:
  LinkTally(MemoryBudget& memory, size_t labels)
      : weights_(memory, labels), seen_(memory, labels) {}

  void add(Vertex label, double weight) {
    if (weights_[label] == 0) seen_[count_++] = label;
    weights_[label] += static_cast<float>(weight);
  }
  float operator[](Vertex label) const { return weights_[label]; }
  [[nodiscard]] std::span<const Vertex> labels() const { return seen_.first(count_); }
  void clear() {
    for (const Vertex label : seen_.first(std::exchange(count_, 0))) weights_[label] = 0;
  }

 private:
  Buffer<float> weights_;
  Buffer<Vertex> seen_;
  size_t count_ = 0;
};

}  // namespace windrow
