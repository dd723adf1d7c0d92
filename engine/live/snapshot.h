#pragma once

#include <functional>

#include "windrow/engine/live/live_graph.h"

namespace windrow {

/// The vertices that exist, in ascending order of id.
class VerticesById {
 public:
  VerticesById(Workspace& workspace, LiveGraph& graph);

  [[nodiscard]] uint64_t size() const { return vertices_.size(); }
  void for_each(const std::function<void(Vertex)>& visit) const;

 private:
  Spill<Vertex> vertices_;
};

/// Writes the graph as it is into `folder`: the store `graph`, `features.npy`, and `labels.npy`
/// with NaN where there is none. It replaces an earlier snapshot.
void write_snapshot(Workspace& workspace, LiveGraph& graph, const std::string& folder);

}  // namespace windrow
