#pragma once

#include "windrow/storage/update/change_batch.h"
#include "windrow/storage/update/update.h"

namespace windrow {

/// Makes `draft` the graph of `store`, in the same files, without its log.
void keep_graph(const Store& store, Draft& draft);

/// Makes `draft` that graph after `batch`. It keeps the rows and shards, and writes pending
/// changes.
ChangeCounts fold(Workspace& workspace, const Store& store, ChangeBatch& batch, Draft& draft);

}  // namespace windrow
