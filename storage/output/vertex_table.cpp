#include "windrow/storage/output/vertex_table.h"

#include <algorithm>

#include "windrow/base/parallel.h"
#include "windrow/base/sizes.h"
#include "windrow/storage/output/table_writer.h"
#include "windrow/storage/sort/sorted_runs.h"
#include "windrow/storage/store/column.h"
#include "windrow/storage/store/id_lookup.h"

namespace windrow {
namespace {

constexpr size_t kLongestRow = 2 * TablePrinter::kLongestCell;

/// Rows in ascending order of id.
class RowSource {
 public:
  RowSource(Workspace& workspace, const Store& store, const VertexValues& result)
      : result_(result),
        ids_(workspace, store, StoreFile::kIds),
        vertices_(workspace, store, StoreFile::kVertices) {}

  /// Fills `rows` with ids (keys) and cells (values), in whole blocks; returns those it filled.
  std::span<KeyValue> next(std::span<KeyValue> rows) {
    size_t count = 0;
    while (count + kBlockSize <= rows.size()) {
      const auto ids = ids_.next_block();
      const auto vertices = vertices_.next_block();
      if (ids.empty()) break;
      for (size_t i = 0; i < ids.size(); ++i)
        rows[count++] = {result_.cell(static_cast<Vertex>(vertices[i])), ids[i]};
    }
    return rows.first(count);
  }

 private:
  const VertexValues& result_;
  ColumnReader<uint64_t> ids_;
  ColumnReader<uint64_t> vertices_;
};

/// A key that rises as the cell's value falls, and its own inverse.
uint64_t descending(uint64_t cell, CellKind kind, IdType id_type) {
  if (kind == CellKind::kReal) return cell >> 63 != 0 ? cell : cell ^ (UINT64_MAX >> 1);
  return ~id_order(cell, id_type);
}

/// The largest of the `count` smallest keys so far, where keeping them takes little memory.
class Cutoff {
 public:
  explicit Cutoff(uint64_t count) : count_(count) {}

  /// False if `count` keys before this one were no larger.
  bool admits(uint64_t key) {
    constexpr uint64_t kLargestHeap = 1 << 16;
    if (count_ > kLargestHeap) return true;
    if (heap_.size() == count_) {
      if (count_ == 0 || key >= heap_.front()) return false;
      std::pop_heap(heap_.begin(), heap_.end());
      heap_.pop_back();
    }
    heap_.push_back(key);
    std::push_heap(heap_.begin(), heap_.end());
    return true;
  }

 private:
  uint64_t count_;
  std::vector<uint64_t> heap_;
};

}  // namespace

void write_vertex_table(Workspace& workspace, const Store& store, const VertexValues& result,
                        TableFormat format, OutputFile& output) {
  const Manifest& manifest = store.manifest();
  workspace.progress->begin("writing", manifest.vertices, Progress::Unit::kVertices);
  std::vector<TableColumn> columns{{"vertex", CellKind::kId}, result.column};
  const size_t first_cell = format == TableFormat::kNpy ? 1 : 0;
  if (first_cell == 1) columns.erase(columns.begin());
  RowSource source(workspace, store, result);
  if (manifest.id_type == IdType::kText && format != TableFormat::kNpy) {
    TableWriter table(workspace, store, format, columns, output);
    table.write_header(manifest.vertices);
    std::vector<KeyValue> buffer(kBlockSize);
    for (auto rows = source.next(buffer); !rows.empty(); rows = source.next(buffer)) {
      for (const KeyValue& row : rows) table.add(std::array{row.key, row.value}.data());
      workspace.progress->advance(rows.size());
    }
    return table.finish();
  }
  const TablePrinter printer(format, manifest.id_type, columns);
  output.write(printer.header(manifest.vertices));

  struct Batch {
    Buffer<KeyValue> buffer;
    Buffer<char> text;
    std::span<KeyValue> rows;
    size_t size = 0;
  };
  const uint64_t memory = workspace.memory.grant({Priority::kMain});
  const size_t rows = memory < 4 * kMiB ? kBlockSize : 8 * kBlockSize;
  std::vector<Batch> batches(
      workspace.workers_for(memory, rows * (sizeof(KeyValue) + kLongestRow)));
  for (Batch& batch : batches) {
    batch.buffer = Buffer<KeyValue>(workspace.memory, rows);
    batch.text = Buffer<char>(workspace.memory, rows * kLongestRow);
  }
  const Pipeline pipeline{
      [&](size_t worker) {
        batches[worker].rows = source.next(batches[worker].buffer.span());
        return !batches[worker].rows.empty();
      },
      [&](size_t worker) {
        Batch& batch = batches[worker];
        char* out = batch.text.data();
        for (const KeyValue& row : batch.rows) {
          const std::array cells{row.key, row.value};
          out = printer.print(out, &cells[first_cell]);
        }
        batch.size = static_cast<size_t>(out - batch.text.data());
      },
      [&](size_t worker) {
        output.write(std::string_view(batches[worker].text.data(), batches[worker].size));
        workspace.progress->advance(batches[worker].rows.size());
      }};
  pipeline.run(batches.size());
}

void write_top_rows(Workspace& workspace, const Store& store, const VertexValues& result,
                    uint64_t count, TableFormat format, OutputFile& output) {
  const Manifest& manifest = store.manifest();
  workspace.progress->begin("ranking", manifest.vertices, Progress::Unit::kVertices);
  count = std::min(count, manifest.vertices);
  const auto flip = [&](uint64_t bits) {
    return descending(bits, result.column.kind, manifest.id_type);
  };

  Cutoff cutoff(count);
  RowSource source(workspace, store, result);
  std::vector<KeyValue> buffer(kBlockSize);
  // The sort is stable, and rows arrive in order of id.
  Sorter<KeyValue> sorter(
      workspace, workspace.memory.grant({Priority::kMain, (4 * count + manifest.vertices / 64) *
                                                              kSortBytes<KeyValue>}));
  for (auto rows = source.next(buffer); !rows.empty(); rows = source.next(buffer)) {
    for (const KeyValue& row : rows) {
      if (cutoff.admits(flip(row.value))) sorter.push({row.key, flip(row.value)});
    }
    workspace.progress->advance(rows.size());
  }

  TableWriter table(workspace, store, format, {{"vertex", CellKind::kId}, result.column}, output);
  table.write_header(count);
  sorter.drain([&](std::span<const KeyValue> rows) {
    for (const KeyValue& row : rows.first(std::min<uint64_t>(rows.size(), count))) {
      table.add(std::array{row.value, flip(row.key)}.data());
      --count;
    }
  });
  table.finish();
}

}  // namespace windrow
