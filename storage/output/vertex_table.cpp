#include "windrow/storage/output/vertex_table.h"

#include <algorithm>
#include <mutex>

#include "windrow/base/interrupt.h"
#include "windrow/base/parallel.h"
#include "windrow/base/sizes.h"
#include "windrow/storage/output/table_writer.h"
#include "windrow/storage/output/top_rows.h"
#include "windrow/storage/sort/sorted_runs.h"
#include "windrow/storage/store/column.h"

namespace windrow {
namespace {

/// Rows in ascending order of id, a block of the id column at a time.
class RowSource {
 public:
  RowSource(Workspace& workspace, const Store& store, const VertexValues& result)
      : width(2 + result.beside.size()),
        result_(result),
        thread_safe_(result.thread_safe &&
                     std::ranges::all_of(result.beside, &VertexValues::thread_safe)),
        ids_(workspace, store, StoreFile::kIds),
        vertices_(workspace, store, StoreFile::kVertices) {}

  /// A row has the id, and then the result's cells.
  const size_t width;

  [[nodiscard]] uint64_t blocks() const { return ids_.size(); }

  /// Sets `cells` to the rows of a block. The worker goes on up to `end`.
  void read(size_t worker, uint64_t block, uint64_t end, std::vector<uint64_t>& cells) {
    const auto ids = ids_.block(worker, block, end);
    const auto vertices = vertices_.block(worker, block, end);
    cells.resize(ids.size() * width);
    std::unique_lock lock(mutex_, std::defer_lock);
    if (!thread_safe_) lock.lock();
    for (size_t i = 0; i < ids.size(); ++i) {
      cells[i * width] = ids[i];
      result_.read_row(static_cast<Vertex>(vertices[i]), &cells[i * width + 1]);
    }
  }

  /// Passes all rows to `visit`, in order.
  void for_each(Progress& progress, const std::function<void(const uint64_t*)>& visit) {
    std::vector<uint64_t> cells;
    for (uint64_t block = 0; block < blocks(); ++block) {
      check_interrupt();
      read(0, block, blocks(), cells);
      for (size_t at = 0; at < cells.size(); at += width) visit(&cells[at]);
      progress.advance(cells.size() / width);
    }
  }

 private:
  const VertexValues& result_;
  bool thread_safe_;
  ColumnBlocks<uint64_t> ids_;
  ColumnBlocks<uint64_t> vertices_;
  std::mutex mutex_;
};

void write_few_top_rows(Workspace& workspace, const Store& store, const VertexValues& result,
                        RowOrder order, uint64_t count, TableFormat format, OutputFile& output) {
  const std::vector<TopRow> rows = find_top_rows(workspace, store, result, order, count);
  TableWriter table(workspace, store, format, result.columns_after({"vertex", CellKind::kIdIndex}),
                    output, count);
  table.write_header(count);
  std::vector<uint64_t> cells(2 + result.beside.size());
  for (const TopRow& row : rows) {
    cells[0] = row.id_index;
    result.read_row(row.vertex, &cells[1]);
    table.add(cells.data());
  }
  table.finish();
}

}  // namespace

void write_vertex_table(Workspace& workspace, const Store& store, const VertexValues& result,
                        TableFormat format, OutputFile& output) {
  const Manifest& manifest = store.manifest();
  workspace.progress->begin("writing", manifest.vertices, Progress::Unit::kVertices);
  std::vector<TableColumn> columns = result.columns_after({"vertex", CellKind::kId});
  const size_t first_cell = format == TableFormat::kNpy ? 1 : 0;
  if (first_cell == 1) columns.erase(columns.begin());
  RowSource source(workspace, store, result);
  if ((manifest.id_type == IdType::kText && format != TableFormat::kNpy) ||
      std::ranges::any_of(columns, &TableColumn::is_optional)) {
    TableWriter table(workspace, store, format, columns, output);
    table.write_header(manifest.vertices);
    source.for_each(*workspace.progress, [&](const uint64_t* row) { table.add(row + first_cell); });
    return table.finish();
  }
  TablePrinter printer(format, manifest.id_type, columns);
  printer.prepare(output);
  output.write(printer.header(manifest.vertices));

  struct Batch {
    uint64_t first_block = 0;
    uint64_t end_block = 0;
    Buffer<char> text;
    size_t size = 0;
    size_t rows = 0;
  };
  const uint64_t memory = workspace.memory.grant({Priority::kMain});
  const size_t blocks = memory < 4 * kMiB ? 1 : 8;
  std::vector<Batch> batches(
      workspace.workers_for(memory, blocks * kBlockSize * printer.longest_row()));
  for (Batch& batch : batches)
    batch.text = Buffer<char>(workspace.memory, blocks * kBlockSize * printer.longest_row());
  uint64_t taken = 0;
  const Pipeline pipeline{
      [&](size_t worker) {
        batches[worker].first_block = taken;
        batches[worker].end_block = taken = std::min(taken + blocks, source.blocks());
        return batches[worker].first_block < taken;
      },
      [&](size_t worker) {
        Batch& batch = batches[worker];
        std::vector<uint64_t> cells;
        char* out = batch.text.data();
        batch.rows = 0;
        for (uint64_t block = batch.first_block; block < batch.end_block; ++block) {
          source.read(worker, block, batch.end_block, cells);
          for (size_t at = first_cell; at < cells.size(); at += source.width)
            out = printer.print(out, &cells[at]);
          batch.rows += cells.size() / source.width;
        }
        batch.size = static_cast<size_t>(out - batch.text.data());
      },
      [&](size_t worker) {
        printer.write_rows({batches[worker].text.data(), batches[worker].size}, output);
        workspace.progress->advance(batches[worker].rows);
      }};
  pipeline.run(batches.size());
  printer.finish(output);
}

void write_top_rows(Workspace& workspace, const Store& store, const VertexValues& result,
                    uint64_t count, TableFormat format, OutputFile& output, bool smallest_first) {
  const Manifest& manifest = store.manifest();
  workspace.progress->begin("ranking", manifest.vertices, Progress::Unit::kVertices);
  count = std::min(count, manifest.vertices);
  const RowOrder order{result.column.kind, manifest.id_type, smallest_first ? UINT64_MAX : 0};
  if (count <= kFewTopRows)
    return write_few_top_rows(workspace, store, result, order, count, format, output);

  // The sort is stable, and rows arrive in order of id.
  Sorter<KeyValue> sorter(
      workspace,
      workspace.memory.grant({Priority::kMain, manifest.vertices * kSortBytes<KeyValue>}));
  // Each further cell of a row follows it as a record with the same key.
  RowSource source(workspace, store, result);
  source.for_each(*workspace.progress, [&](const uint64_t* row) {
    for (size_t i = 0; i < source.width; i += i == 0 ? 2 : 1)
      sorter.push({row[i], order.key(row[1])});
  });

  TableWriter table(workspace, store, format, result.columns_after({"vertex", CellKind::kId}),
                    output);
  table.write_header(count);
  std::vector<uint64_t> cells;
  sorter.drain([&](std::span<const KeyValue> records) {
    for (size_t i = 0; i < records.size() && count > 0; ++i) {
      cells.push_back(records[i].value);
      if (cells.size() == 1) cells.push_back(order.cell(records[i].key));
      if (cells.size() < source.width) continue;
      table.add(cells.data());
      cells.clear();
      --count;
    }
  });
  table.finish();
}

}  // namespace windrow
