#pragma once

#include "windrow/engine/engine.h"

namespace windrow {

/// For each vertex, the rank of a vertex that stands for its group. Results print it as that id.
using Labels = VertexState<Vertex>;

/// Labels each vertex by the smallest id of its group. `groups` are numbers below the vertex count.
/// Takes 4 more bytes for each vertex.
Labels smallest_id_labels(Engine& engine, VertexArray<Vertex> groups);

/// The number of different labels.
uint64_t count_groups(Engine& engine, const Labels& labels);

}  // namespace windrow
