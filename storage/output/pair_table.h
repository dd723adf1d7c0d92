#pragma once

#include <optional>

#include "windrow/storage/io/output_file.h"
#include "windrow/storage/output/table_printer.h"
#include "windrow/storage/sort/sorted_runs.h"

namespace windrow {

struct PairRow {
  Id source;
  Id target;
  uint64_t common;
  double jaccard;
};

/// Writes a row for each pair of vertices, as they come.
class PairTable {
 public:
  /// With `top`, only that many rows, by falling count; equal counts stay in their order.
  PairTable(Workspace& workspace, IdType id_type, TableFormat format, std::optional<uint64_t> top,
            OutputFile& output);

  void start(uint64_t rows);
  void add(const PairRow& row);
  void finish();

 private:
  void print(const PairRow& row);
  void flush_held();

  Workspace& workspace_;
  TablePrinter printer_;
  std::optional<uint64_t> top_;
  OutputFile& output_;
  std::string text_;
  // For `top`: the rows, and their order.
  std::vector<PairRow> held_;
  std::optional<Spill<PairRow>> rows_;
  std::optional<Sorter<KeyValue>> order_;
};

}  // namespace windrow
