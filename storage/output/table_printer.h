#pragma once

#include <bit>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "windrow/storage/graph.h"
#include "windrow/storage/io/output_file.h"
#include "windrow/storage/output/number_text.h"
#include "windrow/storage/output/packed_rows.h"
#include "windrow/storage/output/table_format.h"

namespace windrow {

class ColumnarWriter;

/// How the 64 bits of a cell are read.
enum class CellKind {
  kReal,
  kCount,
  kId,
  kIdIndex,  ///< `TableWriter` prints the id that has it.
  kEdgeType
};

/// As an id index: an empty cell.
inline constexpr uint64_t kNoCell = UINT64_MAX;

struct TableColumn {
  std::string name;
  CellKind kind;
  /// An empty cell at the end of a row is written as missing. Else the row ends before it.
  bool is_optional = false;
};

/// The same columns as Arrow has them.
std::vector<ArrowField> arrow_fields(const std::vector<TableColumn>& columns, IdType id_type);

/// Formats a table's header and rows, with every cell as a number. In `.npy`, one column is a plain
/// array, and several are a structured one.
class TablePrinter {
 public:
  TablePrinter(TableFormat format, IdType id_type, std::vector<TableColumn> columns);

  /// The names of the columns, or the header of `.npy`. With `padded`, its length does not depend
  /// on `rows`.
  [[nodiscard]] std::string header(uint64_t rows, bool padded = false) const;

  /// The most characters that `print` writes.
  [[nodiscard]] size_t longest_row() const { return longest_row_; }

  /// Writes a row, which has a cell for each column, and returns its end.
  char* print(char* out, const uint64_t* cells) const;

  // A row in pieces: for each cell, what goes before it and the cell; then the row's end.
  [[nodiscard]] std::string_view before(size_t column) const { return before_[column]; }
  char* print_cell(char* out, uint64_t cell, CellKind kind) const;
  [[nodiscard]] std::string_view row_end() const { return row_end_; }
  /// In place of a value that is missing.
  [[nodiscard]] std::string_view no_number() const {
    return is_packed(format_) ? packed::kNull : is_json() ? "null" : "";
  }

  /// Takes the memory that writing will need, before a cache or a merge can.
  void prepare(OutputFile& output) { columnar(output); }
  /// Writes whole rows, in their order. The brackets and commas of a JSON array depend on that.
  void write_rows(std::string_view rows, OutputFile& output);
  void finish(OutputFile& output);

  [[nodiscard]] TableFormat format() const { return format_; }
  [[nodiscard]] const std::vector<TableColumn>& columns() const { return columns_; }

 private:
  [[nodiscard]] bool is_json() const {
    return format_ == TableFormat::kJson || format_ == TableFormat::kJsonLines;
  }
  /// Null unless the format is Parquet or Arrow.
  ColumnarWriter* columnar(OutputFile& output);

  TableFormat format_;
  IdType id_type_;
  std::vector<TableColumn> columns_;
  std::vector<std::string> before_;
  std::string row_end_ = "\n";
  size_t longest_row_ = 0;
  bool has_rows_ = false;
  std::shared_ptr<ColumnarWriter> columnar_;
};

}  // namespace windrow
