#pragma once

#include <functional>
#include <string>

#include "windrow/engine/engine.h"
#include "windrow/storage/input/side_file.h"
#include "windrow/storage/output/pair_table.h"

namespace windrow {

/// For each pair of the text file `pairs`, in its order: the neighbours that the two vertices
/// share, and that number over the number that either has (Jaccard; 0 if neither has any). With no
/// file: for each edge, in ascending order of ids. Ignores direction and loops. Needs 13 bytes for
/// each vertex. Throws `InputError` for an id that the graph lacks.
void common_neighbors(Engine& engine, const SideFile& pairs, PairTable& results);

}  // namespace windrow
