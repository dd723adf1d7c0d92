#pragma once

#include <optional>

#include "windrow/storage/partition/link_graph.h"

namespace windrow {

/// Whether METIS can take the graph within the memory that is free, and in reasonable time.
bool fits_metis(const LinkGraph& graph);

/// METIS's k-way partition; nothing if it fails. It runs in a child process, as it can crash and
/// cannot be interrupted.
std::optional<Buffer<Group>> split_by_metis(const LinkGraph& graph, size_t parts);

}  // namespace windrow
