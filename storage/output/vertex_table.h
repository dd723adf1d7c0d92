#pragma once

#include <optional>
#include <string>
#include <vector>

#include "windrow/storage/io/output_file.h"
#include "windrow/storage/store/store.h"

namespace windrow {

enum class TableFormat { kTsv, kCsv, kNpy };

/// By the extension of `path`; tab-separated if it says nothing.
TableFormat table_format_for(const std::string& path);

/// A result with a value for each vertex, in the store's numbering.
struct VertexValues {
  std::string name;
  std::span<const double> values;
};

/// Writes a row for each vertex, in ascending order of id. `.npy` gets the values alone.
void write_vertex_table(Workspace& workspace, const Store& store, const VertexValues& result,
                        TableFormat format, OutputFile& output);

/// Writes the `count` rows with the largest values, largest first; equal values by ascending id.
/// `.npy` gets a structured array of vertex and value.
void write_top_rows(Workspace& workspace, const Store& store, const VertexValues& result,
                    uint64_t count, TableFormat format, OutputFile& output);

}  // namespace windrow
