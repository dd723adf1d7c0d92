#pragma once

#include <array>

#include "windrow/storage/arrow/cells.h"
#include "windrow/storage/input/records/read_options.h"
#include "windrow/storage/input/records/record_sink.h"
#include "windrow/storage/io/workspace.h"

namespace windrow {

/// Something for each column that a record may have. A list of vertices has no target.
template <class T>
using ByRole = std::array<std::optional<T>, 4>;
enum Role : size_t { kSourceRole, kTargetRole, kWeightRole, kTypeRole };

/// The columns that are read from a table.
struct ArrowTable {
  std::string name;  ///< For messages; empty for a table in memory.
  ByRole<ArrowColumn> columns;

  /// Throws `InputError` if a column's type does not suit its role.
  void check() const;
};

/// Consecutive rows of a table.
struct ArrowRows {
  const ArrowTable* table;
  uint64_t first;  ///< From 0 at the start of the table.
  size_t count;
  ByRole<ArrowCells> cells;
};

/// Turns Arrow's columns into records, in parallel.
class ArrowRecords {
 public:
  /// Takes at most about `memory` bytes, or what one thread needs.
  ArrowRecords(Workspace& workspace, uint64_t memory, const ReadOptions& options, RecordSink& sink);
  ~ArrowRecords();

  /// Passes them to the sink in order. The first bad row throws `InputError`, unless the options
  /// say to skip it.
  void add(std::span<const ArrowRows> all);

  /// It takes so many rows at a time.
  [[nodiscard]] size_t batch_rows() const { return batch_rows_; }
  [[nodiscard]] uint64_t skipped_rows() const { return skipped_; }

 private:
  class Converter;

  void pass_on(Converter& converter);

  Workspace& workspace_;
  const ReadOptions& options_;
  RecordSink& sink_;
  size_t batch_rows_;
  std::vector<Converter> converters_;
  Pages for_converters_;  // Never touched: it stands for their memory on the heap.
  uint64_t skipped_ = 0;
};

}  // namespace windrow
