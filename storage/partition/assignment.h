#pragma once

#include "windrow/storage/partition/link_graph.h"

namespace windrow {

enum class PartitionMethod { kMetis, kStream, kRange };
inline constexpr const char* kPartitionMethodNames = "metis|stream|range";

struct Assignment {
  Buffer<Group> groups;  ///< Of each vertex.
  double balance = 1;    ///< The most vertices or edge ends of a part, over the mean.
};

/// Splits the vertices into `parts`, of which none is empty. There must be that many vertices.
Assignment assign_parts(Workspace& workspace, const Store& store, size_t parts,
                        PartitionMethod method);

}  // namespace windrow
