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

/// The same with the edges of `from`.
void copy_lists(Workspace& workspace, const Store& from, StoreBuilder& builder);

/// Changes a batch of edges in place, keeping their order, and returns how many are left. It is
/// called on several threads.
template <class Record>
using EdgeFilter = std::function<size_t(std::span<Record>)>;

/// As `write_lists`, with the edges of `from` that `filter` leaves.
template <class Record>
void filter_lists(Workspace& workspace, const Store& from, const EdgeFilter<Record>& filter,
                  StoreBuilder& builder);

}  // namespace windrow
