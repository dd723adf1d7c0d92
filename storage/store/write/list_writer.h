#pragma once

#include "windrow/storage/sort/sorted_runs.h"
#include "windrow/storage/store/store.h"
#include "windrow/storage/store/store_builder.h"

namespace windrow {

/// Merges runs of edge records into the adjacency lists and degrees of `builder`, with their
/// weights if the records have them. Sets the manifest's edge and loop counts and its range of
/// weights.
template <class Record>
void write_lists(Workspace& workspace, SortedRuns<Record>& runs, StoreBuilder& builder);

/// The same for the edges that `deliver` passes to a sink, in order. `work` is for the progress
/// display: about their number.
template <class Record>
void write_lists(Workspace& workspace, uint64_t work,
                 const std::function<void(const typename SortedRuns<Record>::Sink&)>& deliver,
                 StoreBuilder& builder);

/// The same with the edges of `from`. With `keeps`, it copies only the lists of those sources, and
/// leaves the degrees and counts to the caller.
void copy_lists(Workspace& workspace, const Store& from, StoreBuilder& builder,
                const std::function<bool(Vertex)>& keeps = {});

}  // namespace windrow
