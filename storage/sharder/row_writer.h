#pragma once

#include "windrow/storage/sort/sorted_runs.h"
#include "windrow/storage/store/draft.h"

namespace windrow {

/// Merges runs of edge records into the rows and degrees of `draft`, with their weights if the
/// records have them. Sets the manifest's edge and loop counts and its range of weights.
template <class Record>
void write_rows(Workspace& workspace, SortedRuns<Record>& runs, Draft& draft);

}  // namespace windrow
