#pragma once

#include "windrow/storage/format/edge_blocks.h"
#include "windrow/storage/store/changes.h"

namespace windrow {

/// The tuned path of `EdgeMerger`, for edges without columns. It merges the first of `changes` into
/// the edges of `from` that start at `next`, and appends the result to `to`. It stops well before
/// the end of either, or at a change outside `targets`. Returns how many changes it took.
size_t merge_quickly(const EdgeArrays& from, size_t& next, std::span<const Change> changes,
                     Interval targets, EdgeArrays& to);

}  // namespace windrow
