#pragma once

#include "windrow/engine/sharding/id_ranges.h"
#include "windrow/storage/input/records/input_share.h"
#include "windrow/storage/sharder/edge_spill.h"
#include "windrow/storage/vertex_subset.h"

namespace windrow {

/// The edges that one rank has read.
struct ReadEdges {
  std::unique_ptr<EdgeSpill> edges;
  std::vector<InputShare::Turn> turns;
  /// The whole number of each of their ids.
  std::unique_ptr<VertexList> numbers;
  // The same on all ranks.
  bool has_weights = false;
  size_t types = 0;
};

/// Collective: takes each edge to the owners of its ends. Returns those that have come here, in the
/// order of the input and with whole numbers for ids, and adds their ends to `ends`.
std::unique_ptr<EdgeSpill> route_edges(Workspace& workspace, Cluster& cluster,
                                       const WholeOwners& owners, ReadEdges own,
                                       VertexSubset& ends);

}  // namespace windrow
