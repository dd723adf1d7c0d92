#pragma once

#include <functional>
#include <span>

#include "windrow/storage/store/store.h"
#include "windrow/storage/store/store_builder.h"
#include "windrow/storage/store/write/intervals.h"

namespace windrow {

/// Writes the shards of `builder` from the edges of `lists`, or those whose target it `keeps`, and
/// lists them in its manifest.
///
/// Adjacency lists are sorted by source, so dealing their edges out by target leaves every shard
/// sorted. Each worker takes a group of shards that fits its memory, and reads all adjacency lists
/// for it.
void write_shards(Workspace& workspace, const Store& lists,
                  std::span<const LoadedInterval> intervals, StoreBuilder& builder,
                  const std::function<bool(Vertex)>& keeps = {});

std::vector<LoadedInterval> intervals_of(const Manifest& graph);
/// Cuts new ones, from a pass over the edges of `lists`.
std::vector<LoadedInterval> balanced_intervals(Workspace& workspace, const Store& lists,
                                               const Layout& layout);

}  // namespace windrow
