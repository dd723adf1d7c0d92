#pragma once

#include <functional>
#include <string>

#include "windrow/engine/engine.h"
#include "windrow/storage/input/side_file.h"
#include "windrow/storage/output/pair_table.h"

namespace windrow {

/// Passes batches of ranks to its argument: source, target, source, target...
using PairSource = std::function<void(const std::function<void(std::span<const Vertex>)>&)>;

/// The pairs of a file. Reading them throws `InputError` for an id that the graph lacks.
PairSource pairs_in(Engine& engine, const SideFile& file);

/// For each of `pairs`, in their order: the neighbours that the two vertices share, and that number
/// over the number that either has (Jaccard; 0 if neither has any). Without `pairs`: for each edge,
/// in ascending order of ids. Ignores direction and loops. Needs 13 bytes for each vertex.
void common_neighbors(Engine& engine, const PairSource& pairs, PairSink& results);

}  // namespace windrow
