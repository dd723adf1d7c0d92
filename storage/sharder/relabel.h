#pragma once

#include <optional>

#include "windrow/storage/sharder/edge_spill.h"
#include "windrow/storage/sharder/id_table.h"
#include "windrow/storage/sharder/numbering.h"

namespace windrow {

/// The table from every id to its vertex, if it fits in `memory` bytes.
std::optional<IdTable> load_vertex_table(Workspace& workspace, const VertexList& vertices,
                                         uint64_t memory);

/// Puts vertices in place of the ids, for when no table fits.
/// The ids are cut into ranges whose tables do; each range's edge ends go to a stream, each stream
/// is translated, and a second walk over the edges takes each answer from the stream it asked.
void relabel_on_disk(Workspace& workspace, EdgeSpill& edges, const VertexList& vertices);

}  // namespace windrow
