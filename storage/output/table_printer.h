#pragma once

#include <bit>
#include <span>
#include <string>
#include <vector>

#include "windrow/storage/graph.h"
#include "windrow/storage/output/number_text.h"

namespace windrow {

enum class TableFormat { kTsv, kCsv, kNpy };

/// By the extension of `path`; tab-separated if it says nothing.
TableFormat table_format_for(const std::string& path);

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
};

/// Formats a table's header and rows, with every cell as a number. In `.npy`, one column is a plain
/// array, and several are a structured one.
class TablePrinter {
 public:
  TablePrinter(TableFormat format, IdType id_type, std::vector<TableColumn> columns)
      : format_(format), id_type_(id_type), columns_(std::move(columns)) {}

  /// With `padded`, its length does not depend on `rows`.
  [[nodiscard]] std::string header(uint64_t rows, bool padded = false) const;

  /// The most characters that a cell takes, with its separator.
  static constexpr size_t kLongestCell = kLongestNumber + 1;

  /// Writes a row, which has a cell for each column, and returns its end.
  char* print(char* out, const uint64_t* cells) const;

  char* print_cell(char* out, uint64_t cell, CellKind kind) const {
    return kind == CellKind::kReal ? write_number(out, std::bit_cast<double>(cell))
                                   : write_id(out, cell, id_type_);
  }

  [[nodiscard]] char separator() const { return format_ == TableFormat::kCsv ? ',' : '\t'; }
  [[nodiscard]] const std::vector<TableColumn>& columns() const { return columns_; }

 private:
  TableFormat format_;
  IdType id_type_;
  std::vector<TableColumn> columns_;
};

}  // namespace windrow
