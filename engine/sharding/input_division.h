#pragma once

#include "windrow/network/cluster.h"
#include "windrow/storage/input/records/input_share.h"
#include "windrow/storage/sharder/sharder.h"

namespace windrow {

/// Collective. If all ranks have the same files, returns this rank's share of them. If each has
/// others, or they are said to be its `own`, returns null. Throws `InputError` for a mixture, and
/// `UsageError` if ranks would read the same files in different ways.
std::unique_ptr<InputShare> share_of_files(Workspace& workspace, Cluster& cluster,
                                           const ShardOptions& options,
                                           const std::vector<std::string>& paths, bool own);

}  // namespace windrow
