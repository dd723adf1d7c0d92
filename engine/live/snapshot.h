#pragma once

#include <functional>

#include "windrow/engine/live/live_graph.h"
#include "windrow/storage/output/npy.h"
#include "windrow/storage/sharder/sharder.h"

namespace windrow {

/// The vertices that exist, in ascending order of id.
class VerticesById {
 public:
  VerticesById(Workspace& workspace, LiveGraph& graph);

  [[nodiscard]] uint64_t size() const { return vertices_.size(); }
  void for_each(const std::function<void(Vertex)>& visit) const;
  /// With NaN where there is no label.
  void for_each_row(
      const std::function<void(double label, std::span<const float> features)>& visit) const;

 private:
  LiveGraph& graph_;
  Spill<Vertex> vertices_;
};

/// What it takes to write a live graph's edges with the user's ids.
struct LiveNames {
  const Manifest& kind;
  bool weighted;
  std::function<VertexName(Vertex)> name_of;
};
LiveNames names_of(LiveGraph& graph);

using AddLiveEdge = std::function<void(Vertex source, const LiveEdge&)>;

/// For sharding the edges that `list_edges` gives, and the vertices of `graph` unless it is null.
ShardOptions sharding_of_snapshot(const LiveNames& names, LiveGraph* graph,
                                  const std::function<void(const AddLiveEdge&)>& list_edges);

/// The files `features` and `labels` of a snapshot, with `suffix` before their `.npy`.
class SnapshotRows {
 public:
  SnapshotRows(Workspace& workspace, const std::string& folder, const std::string& suffix,
               uint64_t rows, size_t columns);

  void add(double label, std::span<const float> features);
  void commit();

 private:
  OutputFile feature_file_;
  OutputFile label_file_;
  NpyWriter features_;
  NpyWriter labels_;
};

/// Writes the graph as it is into `folder`: the store `graph`, `features.npy`, and `labels.npy`
/// with NaN where there is none. It replaces an earlier snapshot.
void write_snapshot(Workspace& workspace, LiveGraph& graph, const std::string& folder);

}  // namespace windrow
