#pragma once

#include <optional>

#include "windrow/storage/io/output_file.h"
#include "windrow/storage/output/table_printer.h"
#include "windrow/storage/store/text_ids.h"

namespace windrow {

/// Writes a table about a store, a row at a time, with ids and edge types as the user wrote them.
/// Rows with text ids wait in a batch, whose texts are then read in their order on disk. That takes
/// a third of the free memory. Not thread-safe.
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
  [[nodiscard]] size_t width() const { return printer_.columns().size(); }
  /// Replaces the ids in `cells` by references into `found_`; false, with no change, if it is too
  /// small.
  bool find_texts(std::span<uint64_t> cells);
  void print_batch(std::span<uint64_t> cells);
  void print(const uint64_t* cells);

  MemoryBudget& memory_;
  const Manifest& manifest_;
  TableFormat format_;
  TablePrinter printer_;
  OutputFile& output_;
  std::string text_;

  std::optional<TextIds> texts_;
  Buffer<uint64_t> waiting_;
  size_t waiting_cells_ = 0;
  Buffer<uint64_t> order_;
  Buffer<char> found_;
};

}  // namespace windrow
