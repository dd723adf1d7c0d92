#pragma once

#include "windrow/programs/program_run.h"

namespace windrow {

/// For each vertex, the id index of a vertex that stands for its group. Results print it as that
/// id.
using Labels = VertexState<Vertex>;

/// Labels each vertex by the smallest id of its group, in place. `roots` has one vertex of each
/// group for all its members, the root itself too.
Labels smallest_id_labels(Engine& engine, VertexArray<Vertex> roots);

/// The vertices of the largest group; of several, that with the smallest label. For one machine.
Frontier largest_group(Engine& engine, const Labels& labels);

/// Writes the labels as the result, and reports their number as `groups`, followed by `more`.
void write_groups(ProgramRun& run, Labels labels, const std::string& groups,
                  const std::string& more = "");

}  // namespace windrow
