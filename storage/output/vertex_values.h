#pragma once

#include <functional>

#include "windrow/storage/output/table_printer.h"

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
  [[nodiscard]] std::vector<TableColumn> columns_after(const TableColumn& vertex) const {
    std::vector<TableColumn> columns{vertex, column};
    for (const VertexValues& other : beside) columns.push_back(other.column);
    return columns;
  }
  /// Writes a cell for each column.
  void read_row(Vertex vertex, uint64_t* cells) const {
    *cells = cell(vertex);
    for (const VertexValues& other : beside) *++cells = other.cell(vertex);
  }
};

}  // namespace windrow
