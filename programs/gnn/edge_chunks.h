#pragma once

#include "windrow/engine/engine.h"
#include "windrow/storage/io/output_file.h"

namespace windrow {

struct SourceRow {
  Vertex id_index;
  Vertex vertex;
};
/// The core and the halo of a part, in ascending order of id.
Buffer<SourceRow> source_rows(Engine& engine);

/// Writes the edges for a program outside the engine to pass over: grouped by chunk of targets,
/// and in each by source and then target. Chunk i has the id indexes from `bounds[i]` to
/// `bounds[i + 1]`. An edge is 18 bytes: both id indexes (32 bits), its weight (a double) and its
/// type (16 bits). `self_loops` is as in `EdgeProgram`. Returns the number of edges in each chunk.
///
/// A part writes the edges into its core. A target is then a position among the core's ids, and a
/// source one in `source_rows`.
std::vector<uint64_t> write_edge_chunks(Engine& engine, std::span<const Vertex> bounds,
                                        bool self_loops, OutputFile& output);

}  // namespace windrow
