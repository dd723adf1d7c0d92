#pragma once

#include <atomic>
#include <memory>

#include "windrow/storage/sharder/edge_spill.h"
#include "windrow/storage/sharder/numbering.h"
#include "windrow/storage/sort/edge_records.h"

namespace windrow {

struct RunShape {
  uint64_t first = 0;  ///< The number of the first run.
  size_t longest = kLongestRun;
  std::optional<EdgeKeys> keys = {};  ///< In place of the graph's usual ones.
};

SortedRuns<uint64_t>::Combine edge_merger(Repeats repeats);

/// Sets `differed` when it merges edges of different weights.
SortedRuns<KeyValue>::Combine weight_merger(Repeats repeats, std::atomic<bool>& differed);

/// Adds the edges to `runs`, with vertices in place of ids, and both ways if `graph` is undirected.
template <class Record>
void sort_edges(Workspace& workspace, std::unique_ptr<EdgeSpill> edges,
                std::unique_ptr<VertexList> vertices, const Manifest& graph,
                SortedRuns<Record>& runs, const RunShape& shape = {});
void sort_edges(Workspace& workspace, std::unique_ptr<EdgeSpill> edges,
                std::unique_ptr<VertexList> vertices, const Manifest& graph, PackedRuns& runs);

}  // namespace windrow
