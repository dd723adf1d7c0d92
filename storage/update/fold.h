#pragma once

#include "windrow/storage/update/change_batch.h"
#include "windrow/storage/update/update.h"

namespace windrow {

/// Makes `builder` the graph of `store`, in the same files, without its log.
void keep_graph(const Store& store, StoreBuilder& builder);

/// Makes `builder` that graph after `batch`. It keeps the adjacency lists and shards, and writes
/// pending changes.
ChangeCounts fold(Workspace& workspace, const Store& store, ChangeBatch& batch,
                  StoreBuilder& builder);

}  // namespace windrow
