#pragma once

#include "windrow/network/cluster.h"
#include "windrow/storage/interval_finder.h"
#include "windrow/storage/sharder/numbering.h"
#include "windrow/storage/store/store.h"

namespace windrow {

/// Which rank owns each whole number.
class WholeOwners {
 public:
  /// `sizes` has each rank's vertices in each class of degree.
  explicit WholeOwners(std::span<const ClassCounts> sizes);

  [[nodiscard]] uint64_t vertices() const { return vertices_; }
  [[nodiscard]] size_t of(Vertex vertex) const { return ranks_[finder_->find(vertex)]; }

 private:
  uint64_t vertices_ = 0;
  std::vector<uint16_t> ranks_;  // Of each interval of `finder_`.
  std::optional<IntervalFinder> finder_;
};

/// The vertices that a rank has come to own.
struct CoreIds {
  WholeOwners owners;
  /// The ids, in a store of their own. The first has this id index in the whole graph.
  std::unique_ptr<Store> ids;
  Vertex first_id_index = 0;
  /// The whole number of each of those ids.
  std::unique_ptr<Spill<Vertex>> numbers;
};

/// Collective: cuts the ids into a range for each rank, and numbers the vertices as one machine
/// would. `seen` has the ids of this rank's share of the input, each with its degree there, which
/// is replaced by its whole number. `share` has their type, and any texts.
CoreIds number_whole_graph(Workspace& workspace, Cluster& cluster, const Store& share,
                           VertexList& seen, VertexOrder order);

}  // namespace windrow
