#pragma once

#include <span>

#include "windrow/storage/sharder/numbering.h"
#include "windrow/storage/store/draft.h"
#include "windrow/storage/store/store.h"

namespace windrow {

/// Writes the shards of `draft` from the edges of `rows`, or those whose target it `keeps`, and
/// lists them in its manifest.
///
/// Rows are sorted by source, so dealing their edges out by target leaves every shard sorted. Each
/// worker takes a group of shards that fits its memory, and reads all rows for it.
void write_shards(Workspace& workspace, const Store& rows,
                  std::span<const LoadedInterval> intervals, Draft& draft,
                  const std::function<bool(Vertex)>& keeps = {});

std::vector<LoadedInterval> intervals_of(const Manifest& graph);
/// Cuts new ones, from a pass over the edges of `rows`.
std::vector<LoadedInterval> balanced_intervals(Workspace& workspace, const Store& rows,
                                               const Layout& layout);

}  // namespace windrow
