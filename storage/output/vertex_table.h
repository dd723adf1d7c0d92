#pragma once

#include <functional>

#include "windrow/storage/io/output_file.h"
#include "windrow/storage/output/table_printer.h"
#include "windrow/storage/store/store.h"

namespace windrow {

/// A result with a value for each vertex.
struct VertexValues {
  TableColumn column;
  /// The cell of a vertex.
  std::function<uint64_t(Vertex)> cell;
  /// Whether several threads may call `cell` at once.
  bool thread_safe = false;
  /// Further columns, which have none themselves. Rows are ranked by the first.
  std::vector<VertexValues> beside = {};

  /// `vertex`, and then these columns.
  [[nodiscard]] std::vector<TableColumn> columns_after(const TableColumn& vertex) const;
  /// Writes a cell for each column.
  void read_row(Vertex vertex, uint64_t* cells) const {
    *cells = cell(vertex);
    for (const VertexValues& other : beside) *++cells = other.cell(vertex);
  }
};

/// Writes a row for each vertex, in ascending order of id. `.npy` gets the values alone.
void write_vertex_table(Workspace& workspace, const Store& store, const VertexValues& result,
                        TableFormat format, OutputFile& output);

/// Writes the `count` rows with the largest values, largest first; equal values by ascending id.
/// `.npy` gets a structured array of vertex and value. The values may be id indexes.
void write_top_rows(Workspace& workspace, const Store& store, const VertexValues& result,
                    uint64_t count, TableFormat format, OutputFile& output,
                    bool smallest_first = false);

}  // namespace windrow
