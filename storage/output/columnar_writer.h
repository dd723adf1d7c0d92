#pragma once

#include <optional>

#include "windrow/storage/arrow/library.h"
#include "windrow/storage/arrow/table_builder.h"
#include "windrow/storage/io/output_file.h"
#include "windrow/storage/io/spill.h"

namespace windrow {

/// Writes packed rows as a Parquet or Arrow file, in a few megabytes of memory. It turns a batch of
/// rows at a time into columns. For Parquet, the batches of a row group wait in a scratch file.
class ColumnarWriter {
 public:
  ColumnarWriter(ColumnarFormat format, std::vector<ArrowField> fields, OutputFile& output);

  /// Whole rows.
  void write(std::string_view rows);
  void finish();

 private:
  void end_batch();
  void spill_batch();
  void write_row_group();

  Workspace& workspace_;
  // These are never touched. They stand for memory on the heap.
  Pages for_batch_;
  std::vector<Pages> for_footer_;
  BudgetedArrow arrow_;
  std::unique_ptr<ArrowFileWriter> arrow_file_;
  std::unique_ptr<ParquetWriter> parquet_file_;

  ArrowTableBuilder batch_;
  uint64_t batch_bytes_ = 0;
  std::optional<Spill<char>> group_;
  std::vector<uint64_t>
      directories_;  // Where each batch in `group_` has the places of its columns.
};

}  // namespace windrow
