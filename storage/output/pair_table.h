#pragma once

#include <array>
#include <optional>
#include <queue>

#include "windrow/storage/io/output_file.h"
#include "windrow/storage/output/table_writer.h"
#include "windrow/storage/sort/sorted_runs.h"

namespace windrow {

struct PairRow {
  uint64_t source;  ///< An id index.
  uint64_t target;
  uint64_t common;
  double jaccard;

  [[nodiscard]] std::array<uint64_t, 4> cells() const {
    return {source, target, common, std::bit_cast<uint64_t>(jaccard)};
  }
};

class PairSink {
 public:
  virtual ~PairSink() = default;
  virtual void start(uint64_t /*rows*/) {}
  virtual void add(const PairRow& row) = 0;
  virtual void finish() {}
};

/// Writes a row for each pair of vertices, as they come.
class PairTable final : public PairSink {
 public:
  /// With `top`, only that many rows, by falling count; equal counts stay in their order.
  PairTable(Workspace& workspace, const Store& store, TableFormat format,
            std::vector<TableColumn> columns, std::optional<uint64_t> top, OutputFile& output);

  void start(uint64_t rows) override;
  void add(const PairRow& row) override;
  void finish() override;

 private:
  void print(const PairRow& row);
  void flush_held();

  Workspace& workspace_;
  const Store& store_;
  TableFormat format_;
  std::vector<TableColumn> columns_;
  std::optional<uint64_t> top_;
  OutputFile& output_;
  std::optional<TableWriter> table_;
  // For `top`: the rows, and their order.
  std::vector<PairRow> held_;
  std::priority_queue<uint64_t, std::vector<uint64_t>, std::greater<>> best_;  // Counts so far.
  std::optional<Spill<PairRow>> rows_;
  std::optional<Sorter<KeyValue>> order_;
};

}  // namespace windrow
