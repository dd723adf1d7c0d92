#pragma once

#include "windrow/storage/partition/assignment.h"

namespace windrow {

struct PartitionOptions {
  uint64_t parts = 2;
  PartitionMethod method = PartitionMethod::kMetis;
  bool replace = false;
};

struct PartitionReport {
  uint64_t cut_edges = 0;  ///< Between two parts.
  double balance = 1;      ///< As in `Assignment`.
  double replication = 1;  ///< Core and halo vertices of all parts, over the vertices.
};

/// Where a partition in `folder` has one of its parts.
std::string part_folder(const std::string& folder, size_t part);

/// Writes a store for each part into `folder`. It has the edges out of and into the part's *core*
/// vertices, and the whole graph's table of vertices, in the numbering of `store`.
PartitionReport partition(Workspace& workspace, const Store& store, const PartitionOptions& options,
                          const std::string& folder);

}  // namespace windrow
