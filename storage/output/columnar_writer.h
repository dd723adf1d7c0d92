#pragma once

#include "windrow/storage/arrow/library.h"
#include "windrow/storage/arrow/table_builder.h"
#include "windrow/storage/io/output_file.h"

namespace windrow {

/// Writes packed rows as a Parquet or Arrow file, in row groups as large as its memory allows.
class ColumnarWriter {
 public:
  ColumnarWriter(ColumnarFormat format, std::vector<ArrowField> fields, OutputFile& output);

  /// Whole rows.
  void write(std::string_view rows);
  void finish();

 private:
  void write_group();

  MemoryBudget& memory_;
  uint64_t group_size_;
  // These are never touched. They stand for memory on the heap.
  Pages for_group_;
  std::vector<Pages> for_footer_;
  uint64_t footer_size_ = 0;
  BudgetedArrow arrow_;
  ArrowTableBuilder group_;
  uint64_t grouped_ = 0;
  std::unique_ptr<ArrowWriter> file_;
};

}  // namespace windrow
