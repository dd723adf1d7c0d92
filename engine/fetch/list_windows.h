#pragma once

#include <optional>
#include <vector>

#include "windrow/engine/fetch/adjacency_lists.h"

namespace windrow {

/// Cuts the vertices into windows whose adjacency lists fit in memory, and decodes one at a time.
class ListWindows {
 public:
  /// The lists of a window, and `vertex_bytes` for each of its vertices, take about `memory` bytes.
  ListWindows(Workspace& workspace, const Store& store, AdjacencyLists& lists, uint64_t memory,
              size_t vertex_bytes);

  [[nodiscard]] size_t size() const { return windows_.size(); }
  [[nodiscard]] Interval vertices(size_t window) const { return windows_[window].vertices; }
  [[nodiscard]] uint64_t edges(size_t window) const { return windows_[window].edges; }
  [[nodiscard]] Vertex widest() const { return widest_; }
  [[nodiscard]] size_t window_of(Vertex vertex) const { return of_block_[vertex / block_size_]; }

  /// Null unless this is the window that was decoded last.
  [[nodiscard]] const DecodedLists* decoded(size_t window) const {
    return window == decoded_window_ ? &*decoded_ : nullptr;
  }

  /// Does nothing for a window of hubs whose lists do not fit.
  void decode(size_t window);

 private:
  struct Window {
    Interval vertices;
    uint64_t edges = 0;
  };

  AdjacencyLists& lists_;
  Vertex block_size_;
  std::vector<Window> windows_;
  Buffer<uint32_t> of_block_;
  Vertex widest_ = 0;
  uint64_t most_edges_ = 0;
  std::optional<DecodedLists> decoded_;
  size_t decoded_window_ = SIZE_MAX;
};

}  // namespace windrow
