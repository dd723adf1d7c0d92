#pragma once

#include <functional>
#include <memory>

#include "windrow/storage/store/edge_merger.h"

namespace windrow {

/// Reads all edges in order of source and then target, a block at a time, with any pending changes.
/// Its memory does not grow with the adjacency lists.
class AdjacencyStream {
 public:
  /// With `wants`, edges from sources that it turns down may be missing.
  AdjacencyStream(Workspace& workspace, const Store& store, std::span<const EdgeColumn> columns,
                  std::function<bool(Interval sources)> wants = {});

  /// Moves to the next block; false at the end.
  bool next();

  [[nodiscard]] const EdgeArrays& edges() const { return merger_ ? merger_->edges() : *edges_; }
  [[nodiscard]] const EdgeValues& values() const { return merger_ ? merger_->values() : values_; }

 private:
  bool next_stored();

  const Manifest& graph_;
  std::function<bool(Interval)> wants_;
  BlockStream list_blocks_;
  EdgeValueStream values_;
  std::unique_ptr<EdgeArrays> edges_ = std::make_unique<EdgeArrays>();
  std::optional<ChangeList> change_list_;
  std::optional<ChangeCursor> changes_;
  std::optional<EdgeMerger> merger_;
  bool stored_ended_ = false;
  bool ended_ = false;
};

/// Whether all vertices of `edges` are below `bound`.
bool are_below(const EdgeArrays& edges, uint64_t bound);

}  // namespace windrow
