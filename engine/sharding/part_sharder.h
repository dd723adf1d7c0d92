#pragma once

#include "windrow/network/cluster.h"
#include "windrow/storage/sharder/sharder.h"

namespace windrow {

/// Collective: each rank reads a share of the input, and writes its own part of a partition into
/// `folder`. A rank owns a range of the ids. No part appears unless all have been written.
///
/// Ranks that have the same files divide them, unless each is said to have its `own_files`.
/// The report is that of the whole graph.
ShardReport shard_part(Workspace& workspace, Cluster& cluster, const ShardOptions& options,
                       bool own_files, const std::string& folder);

}  // namespace windrow
