#pragma once

#include <span>

#include "windrow/storage/sharder/numbering.h"
#include "windrow/storage/store/draft.h"

namespace windrow {

/// Writes the shards of `draft` from its finished rows, and lists them in its manifest.
///
/// Rows are sorted by source, so dealing their edges out by target leaves every shard sorted. Each
/// worker takes a group of shards that fits its memory, and reads all rows for it.
void write_shards(Workspace& workspace, std::span<const LoadedInterval> intervals, Draft& draft);

}  // namespace windrow
