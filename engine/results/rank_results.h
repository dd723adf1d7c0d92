// Collectives that write a result of which each rank has the values of its own vertices.
#pragma once

#include "windrow/engine/engine.h"
#include "windrow/storage/io/output_file.h"
#include "windrow/storage/output/vertex_values.h"

namespace windrow {

/// A whole result in scratch files, for what writes that of one machine.
struct WholeResult {
  std::unique_ptr<Store> ids;
  VertexValues values;  ///< For the vertices of `ids`.
};

/// Only rank 0 gets any rows.
WholeResult collect_at_first_rank(Engine& engine, const VertexValues& own);

/// Rank 0 writes the rows with the `count` largest values. `count` is at most `kFewTopRows`.
void write_top_rows_of_ranks(Engine& engine, const VertexValues& own, uint64_t count,
                             TableFormat format, OutputFile& output);

/// Each rank writes the rows of its own vertices, in ascending order of id.
void write_own_rows(Engine& engine, const VertexValues& own, TableFormat format,
                    OutputFile& output);

}  // namespace windrow
