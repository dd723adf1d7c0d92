#pragma once

#include <deque>

#include "windrow/storage/arrow/library.h"
#include "windrow/storage/input/columnar/column_choice.h"

namespace windrow {

/// The format of a file with this name and these first bytes, if it is Parquet or Arrow.
std::optional<ColumnarFormat> columnar_format(const std::string& name, std::string_view start);

/// Reads Parquet and Arrow files into a sink, in their order. Threads decode several columns and
/// several row groups at once, also of different files, until each has a share of the memory
/// filled. The rows that are then whole go to the sink, and the next such round begins.
class ColumnarReader {
 public:
  /// For records of `ids` ids, within about `memory` bytes. `name` is that of the first file.
  ColumnarReader(Reading& reading, size_t ids, uint64_t memory, const std::string& name);
  ~ColumnarReader();

  /// Its rows may wait for those of later files, until `flush`. `counts_progress` is for a file
  /// whose bytes have not been counted yet.
  Understood add(ColumnarFormat format, const std::shared_ptr<File>& file, const std::string& name,
                 bool counts_progress);
  void flush();

 private:
  struct OpenFile;
  struct Lane;
  struct Piece;

  void run_round();
  void pass_whole_rows();

  Reading& reading_;
  uint64_t for_library_;
  BudgetedArrow arrow_;
  ColumnChooser chooser_;
  ArrowRecords records_;
  std::deque<std::unique_ptr<Piece>> pieces_;
  size_t pieces_at_once_ = 1;
  uint64_t piece_memory_ = 1;  // The most that one has been seen to need.
};

}  // namespace windrow
