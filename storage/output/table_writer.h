#pragma once

#include <optional>

#include "windrow/storage/io/output_file.h"
#include "windrow/storage/output/spilled_texts.h"
#include "windrow/storage/output/table_printer.h"
#include "windrow/storage/store/column.h"
#include "windrow/storage/store/text_ids.h"

namespace windrow {

/// Writes a table about a store, a row at a time, with ids and edge types as the user wrote them.
/// Rows with id indexes or text ids wait in a batch, whose ids are then read in their order on
/// disk. If that reads the same texts over and over, the remaining rows wait on disk until
/// `finish`. Not thread-safe.
class TableWriter {
 public:
  /// `most_rows` spares a short table the loading of all ids.
  TableWriter(Workspace& workspace, const Store& store, TableFormat format,
              std::vector<TableColumn> columns, OutputFile& output,
              uint64_t most_rows = UINT64_MAX);

  /// Only `.npy` needs the number of rows. If it is not known yet, `finish` writes it.
  void write_header(std::optional<uint64_t> rows);
  /// `cells` has one for each column.
  void add(const uint64_t* cells);
  void finish();

 private:
  [[nodiscard]] size_t width() const { return printer_.columns().size(); }
  [[nodiscard]] bool is_looked_up(const TableColumn& column) const {
    return column.kind == CellKind::kIdIndex || (column.kind == CellKind::kId && texts_);
  }
  /// Calls `visit(position)` for each cell to look up.
  template <class Visit>
  void for_each_id_index(std::span<const uint64_t> cells, const Visit& visit) const;
  /// The cells to look up, as id index and position, sorted.
  std::span<const uint64_t> sort_id_indexes(std::span<const uint64_t> cells);
  void find_integers(std::span<uint64_t> cells);
  /// Replaces id indexes by references into `found_`; false, with no change, if that is too small.
  bool find_texts(std::span<uint64_t> cells);
  /// Of waiting rows whose ids have been found.
  void print_rows(size_t first_row, size_t rows);
  void print_batch(size_t first_row, size_t rows);
  void flush_batch();
  void start_spilling();
  void print_spilled_rows();
  /// How many of a row's cells come before those at its end that are empty.
  [[nodiscard]] size_t filled_cells(const uint64_t* cells) const;
  /// Leaves out the cells after the first `filled`.
  void print(const uint64_t* cells, size_t filled, std::string& text) const;
  void write_if_long();

  Workspace& workspace_;

  const Store& store_;
  const Manifest& manifest_;
  TableFormat format_;
  TablePrinter printer_;
  OutputFile& output_;
  std::string text_;
  bool has_header_ = false;
  bool counts_rows_ = false;
  uint64_t rows_ = 0;

  std::optional<TextIds> texts_;
  Buffer<Id> all_integers_;  // If they fit with ease. They are loaded when the reader goes.
  std::optional<ColumnReader<uint64_t>> integers_;
  Buffer<uint64_t> waiting_;

  std::vector<uint32_t> filled_;  // Of each waiting row.
  Buffer<uint64_t> order_;
  Buffer<char> found_;
  std::optional<SpilledTexts> spilled_texts_;
  std::optional<Spill<uint64_t>> spilled_rows_;
};

}  // namespace windrow
