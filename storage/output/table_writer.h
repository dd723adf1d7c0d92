#pragma once

#include <optional>

#include "windrow/storage/io/output_file.h"
#include "windrow/storage/output/table_printer.h"
#include "windrow/storage/store/text_ids.h"

namespace windrow {

/// Writes a table about a store, a row at a time, with ids and edge types as the user wrote them.
/// For text ids it takes a quarter of the free memory. Not thread-safe.
class TableWriter {
 public:
  TableWriter(Workspace& workspace, const Store& store, TableFormat format,
              std::vector<TableColumn> columns, OutputFile& output);

  /// Only `.npy` needs the number of rows.
  void write_header(uint64_t rows) { text_ += printer_.header(rows); }
  /// `cells` has one for each column.
  void add(const uint64_t* cells);
  void finish();

 private:
  void add_with_texts(const uint64_t* cells);

  const Manifest& manifest_;
  TableFormat format_;
  TablePrinter printer_;
  OutputFile& output_;
  std::optional<TextIds> texts_;
  std::string text_;
};

}  // namespace windrow
