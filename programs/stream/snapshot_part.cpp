#include "windrow/programs/stream/snapshot_part.h"

#include "windrow/base/interrupt.h"
#include "windrow/engine/sharding/part_sharder.h"
#include "windrow/storage/partition/partition.h"

namespace windrow {

SnapshotPart::SnapshotPart(Workspace& workspace, Cluster& cluster, const std::string& folder,
                           const LiveNames& names, GraphShare& share, LiveGraph* whole) {
  const auto list_edges = [&](const AddLiveEdge& add) {
    for (Vertex slot = 0; slot < share.slot_count(); ++slot) {
      check_interrupt();
      const Vertex source = share.vertex_at(slot);
      share.for_each_edge(source, true, [&](const LiveEdge& edge) { add(source, edge); });
    }
  };
  workspace.files->make_folder(folder);
  shard_part(workspace, cluster, sharding_of_snapshot(names, whole, list_edges), true,
             folder + "/graph");
  const Store part(part_folder(folder + "/graph", cluster.rank()), *workspace.files);
  cores_ = cluster.gather(part.manifest().membership->core);
  rows_.emplace(workspace, folder, "-" + std::to_string(cluster.rank()), cores_[cluster.rank()],
                share.columns());
}

}  // namespace windrow
