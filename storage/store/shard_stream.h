#pragma once

#include <functional>

#include "windrow/storage/sort/edge_records.h"
#include "windrow/storage/sort/sorted_runs.h"
#include "windrow/storage/store/edge_merger.h"

namespace windrow {

/// Gets a block of the shard into `targets`.
using ShardBlockVisitor =
    std::function<void(Interval targets, const EdgeArrays&, const EdgeValues&)>;

/// Reads the shards in order on the calling thread, with all their columns and any pending changes.
/// With `wants`, only those whose targets it accepts.
void read_shards(Workspace& workspace, const Store& store,
                 const std::function<bool(Interval)>& wants, const ShardBlockVisitor& visit);

/// Adds the shards' edges to `runs` as edge records, with each end replaced by its entry in
/// `numbers`.
template <class Record>
void sort_shard_edges(Workspace& workspace, const Store& store, std::span<const Vertex> numbers,
                      EdgeKeys keys, SortedRuns<Record>& runs);

/// Whether some edges of a shard have no vertex that pending changes have taken away.
bool fits_shard(const Manifest& graph, size_t shard, const EdgeArrays& edges);

}  // namespace windrow
