#pragma once

#include "windrow/storage/sort/sorted_runs.h"
#include "windrow/storage/store/draft.h"
#include "windrow/storage/store/store.h"

namespace windrow {

/// Merges runs of edge records into the rows and degrees of `draft`, with their weights if the
/// records have them. Sets the manifest's edge and loop counts and its range of weights.
template <class Record>
void write_rows(Workspace& workspace, SortedRuns<Record>& runs, Draft& draft);

/// The same with the edges of `from`, or those whose source it `keeps`.
void copy_rows(Workspace& workspace, const Store& from, Draft& draft,
               const std::function<bool(Vertex)>& keeps = {});

}  // namespace windrow
