#pragma once

#include "windrow/programs/program_run.h"

namespace windrow {

/// For each vertex, the id index of a vertex that stands for its group. Results print it as that
/// id.
using Labels = VertexState<Vertex>;

/// Labels each vertex by the smallest id of its group. `groups` are numbers below the vertex count.
/// Takes 4 more bytes for each vertex.
Labels smallest_id_labels(Engine& engine, VertexArray<Vertex> groups);

/// Writes the labels as the result, and reports their number as `groups`, followed by `more`.
void write_groups(ProgramRun& run, const Labels& labels, const std::string& groups,
                  const std::string& more = "");

}  // namespace windrow
