#pragma once

#include "windrow/storage/io/output_file.h"
#include "windrow/storage/output/vertex_values.h"
#include "windrow/storage/store/store.h"

namespace windrow {

/// Writes a row for each vertex, in ascending order of id. `.npy` gets the values alone.
void write_vertex_table(Workspace& workspace, const Store& store, const VertexValues& result,
                        TableFormat format, OutputFile& output);

/// Writes the `count` rows with the largest values, largest first; equal values by ascending id.
/// `.npy` gets a structured array of vertex and value. The values may be id indexes.
void write_top_rows(Workspace& workspace, const Store& store, const VertexValues& result,
                    uint64_t count, TableFormat format, OutputFile& output,
                    bool smallest_first = false);

}  // namespace windrow
