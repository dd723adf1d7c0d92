#pragma once

#include "windrow/engine/engine.h"
#include "windrow/storage/io/output_file.h"

namespace windrow {

/// Writes the edges for a program outside the engine to pass over: grouped by chunk of targets,
/// and in each by source and then target. Chunk i has the id indexes from `bounds[i]` to
/// `bounds[i + 1]`. An edge is 18 bytes: both id indexes (32 bits), its weight (a double) and its
/// type (16 bits). `self_loops` is as in `EdgeProgram`. Returns the number of edges in each chunk.
std::vector<uint64_t> write_edge_chunks(Engine& engine, std::span<const Vertex> bounds,
                                        bool self_loops, OutputFile& output);

}  // namespace windrow
