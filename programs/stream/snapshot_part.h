#pragma once

#include "windrow/engine/live/graph_share.h"
#include "windrow/engine/live/snapshot.h"
#include "windrow/network/cluster.h"

namespace windrow {

/// One rank's part of a snapshot. Rank r writes `graph/part-r`, and for the vertices of that part
/// `features-r.npy` and `labels-r.npy`.
class SnapshotPart {
 public:
  /// Collective: shards the edges of all shares. `whole` is rank 0's graph, which has the vertices,
  /// and null on the other ranks.
  SnapshotPart(Workspace& workspace, Cluster& cluster, const std::string& folder,
               const LiveNames& names, GraphShare& share, LiveGraph* whole);

  /// The number of vertices in each part. Their ids ascend from part to part.
  [[nodiscard]] const std::vector<uint64_t>& cores() const { return cores_; }
  SnapshotRows& rows() { return *rows_; }

 private:
  std::vector<uint64_t> cores_;
  std::optional<SnapshotRows> rows_;
};

}  // namespace windrow
