#include "windrow/storage/output/vertex_table.h"

#include <algorithm>
#include <mutex>

#include "windrow/base/interrupt.h"
#include "windrow/base/parallel.h"
#include "windrow/base/sizes.h"
#include "windrow/storage/output/table_writer.h"
#include "windrow/storage/sort/sorted_runs.h"
#include "windrow/storage/store/column.h"
#include "windrow/storage/store/id_lookup.h"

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

/// Turns cells into keys that rise from the first row to the last, and back.
struct RowOrder {
  CellKind kind;
  IdType id_type;
  uint64_t turned;  ///< All ones if the smallest come first, else 0.

  [[nodiscard]] uint64_t key(uint64_t cell) const { return descending(cell) ^ turned; }
  [[nodiscard]] uint64_t cell(uint64_t key) const { return descending(key ^ turned); }

  /// It is its own inverse.
  [[nodiscard]] uint64_t descending(uint64_t bits) const {
    if (kind == CellKind::kReal) return bits >> 63 != 0 ? bits : bits ^ (UINT64_MAX >> 1);
    return ~id_order(bits, id_type);
  }
};

/// The most rows that `write_few_top_rows` takes. Each thread holds that many.
constexpr uint64_t kFewRows = 1 << 13;

/// Each thread keeps a heap of its best rows, and reads the id indexes of a block only if the block
/// may add to the heap.
void write_few_top_rows(Workspace& workspace, const Store& store, const VertexValues& result,
                        RowOrder order, uint64_t count, TableFormat format, OutputFile& output) {
  const Manifest& manifest = store.manifest();
  using Row = std::pair<uint64_t, uint64_t>;  // The key, and the id index above the vertex.
  std::vector<std::vector<Row>> heaps(result.thread_safe ? workspace.threads : 1);
  ColumnBlocks<uint64_t> id_indexes(workspace, store, StoreFile::kIdIndexes);
  const auto search = [&](size_t worker, uint64_t first, uint64_t end) {
    std::vector<Row>& heap = heaps[worker];
    const RowOrder own = order;  // It stays in registers.
    Row worst = heap.size() == count ? heap.front() : Row{UINT64_MAX, UINT64_MAX};
    for (uint64_t block = first; block < end; ++block) {
      const uint64_t start = block * manifest.block_size;
      const uint64_t size = std::min(manifest.block_size, manifest.vertices - start);
      std::span<const uint64_t> indexes;
      for (uint64_t i = 0; i < size; ++i) {
        const uint64_t key = own.key(result.cell(static_cast<Vertex>(start + i)));
        if (key > worst.first) continue;
        if (indexes.empty()) indexes = id_indexes.block(worker, block, end);
        const Row row{key, indexes[i] << 32 | (start + i)};
        if (row > worst) continue;
        if (heap.size() == count) {
          std::ranges::pop_heap(heap);
          heap.pop_back();
        }
        heap.push_back(row);
        std::ranges::push_heap(heap);
        if (heap.size() == count) worst = heap.front();
      }
      workspace.progress->advance(size);
    }
  };
  parallel_ranges(heaps.size(), count > 0 ? id_indexes.size() : 0,
                  ColumnBlocks<uint64_t>::kBlocksInTask, search);

  std::vector<Row> rows;
  for (const std::vector<Row>& heap : heaps) {
    rows.insert(rows.end(), heap.begin(), heap.end());
    std::ranges::sort(rows);
    rows.resize(std::min<uint64_t>(rows.size(), count));
  }
  TableWriter table(workspace, store, format, result.columns_after({"vertex", CellKind::kIdIndex}),
                    output, count);
  table.write_header(count);
  std::vector<uint64_t> cells(2 + result.beside.size());
  for (const Row& row : rows) {
    cells[0] = row.second >> 32;
    result.read_row(static_cast<Vertex>(row.second), &cells[1]);
    table.add(cells.data());
  }
  table.finish();
}

}  // namespace

std::vector<TableColumn> VertexValues::columns_after(const TableColumn& vertex) const {
  std::vector<TableColumn> columns{vertex, column};
  for (const VertexValues& other : beside) columns.push_back(other.column);
  return columns;
}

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
  if (count <= kFewRows)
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
