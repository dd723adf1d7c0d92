#include "windrow/storage/output/vertex_table.h"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>

#include "windrow/base/parallel.h"
#include "windrow/base/sizes.h"
#include "windrow/storage/output/npy.h"
#include "windrow/storage/output/number_text.h"
#include "windrow/storage/sort/sorted_runs.h"
#include "windrow/storage/store/column.h"

namespace windrow {
namespace {

constexpr size_t kLongestRow = kLongestId + kLongestNumber + 2;

struct RowPrinter {
  TableFormat format;
  IdType id_type;
  bool npy_has_ids;

  [[nodiscard]] char separator() const { return format == TableFormat::kCsv ? ',' : '\t'; }

  [[nodiscard]] std::string header(const std::string& name, uint64_t rows) const {
    if (format != TableFormat::kNpy) return fmt::format("vertex{}{}\n", separator(), name);
    const std::string both = fmt::format("[('vertex', '<{}8'), ('{}', '<f8')]",
                                         id_type == IdType::kSigned ? 'i' : 'u', name);
    return npy_header(npy_has_ids ? both : "'<f8'", fmt::format("({},)", rows));
  }

  char* print(char* out, Id id, double value) const {
    if (format == TableFormat::kNpy) {
      if (npy_has_ids) store(std::exchange(out, out + sizeof(id)), id);
      store(out, value);
      return out + sizeof(value);
    }
    out = write_id(out, id, id_type);
    *out++ = separator();
    out = write_number(out, value);
    *out++ = '\n';
    return out;
  }
};

/// Rows in ascending order of id.
class RowSource {
 public:
  RowSource(Workspace& workspace, const Store& store)
      : ids_(workspace, store, Part::kIds), vertices_(workspace, store, Part::kVertices) {}

  /// Fills `rows` with ids (keys) and vertices (values), in whole blocks; returns those it filled.
  std::span<KeyValue> next(std::span<KeyValue> rows) {
    size_t count = 0;
    while (count + kBlockSize <= rows.size()) {
      const auto ids = ids_.next_block();
      const auto vertices = vertices_.next_block();
      if (ids.empty()) break;
      for (size_t i = 0; i < ids.size(); ++i) rows[count++] = {vertices[i], ids[i]};
    }
    return rows.first(count);
  }

 private:
  ColumnReader<uint64_t> ids_;
  ColumnReader<uint64_t> vertices_;
};

/// A key that rises as the value falls, and its own inverse.
uint64_t descending(uint64_t bits) { return bits >> 63 != 0 ? bits : bits ^ (UINT64_MAX >> 1); }

/// The key of the `count`th largest value, if finding it takes little memory.
uint64_t cutoff(std::span<const double> values, uint64_t count) {
  constexpr uint64_t kLargestHeap = 1 << 16;
  if (count == 0 || count > kLargestHeap) return count == 0 ? 0 : UINT64_MAX;
  std::vector<uint64_t> heap(count, UINT64_MAX);
  for (const double value : values) {
    const uint64_t key = descending(std::bit_cast<uint64_t>(value));
    if (key >= heap.front()) continue;
    std::pop_heap(heap.begin(), heap.end());
    heap.back() = key;
    std::push_heap(heap.begin(), heap.end());
  }
  return heap.front();
}

}  // namespace

TableFormat table_format_for(const std::string& path) {
  std::string extension = path.substr(path.size() - std::min<size_t>(path.size(), 4));
  for (char& c : extension) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  return extension == ".csv"   ? TableFormat::kCsv
         : extension == ".npy" ? TableFormat::kNpy
                               : TableFormat::kTsv;
}

void write_vertex_table(Workspace& workspace, const Store& store, const VertexValues& result,
                        TableFormat format, OutputFile& output) {
  const Manifest& manifest = store.manifest();
  workspace.progress->begin("writing", manifest.vertices, Progress::Unit::kVertices);
  const RowPrinter printer{format, manifest.id_type, false};
  output.write(printer.header(result.name, manifest.vertices));
  RowSource source(workspace, store);

  struct Batch {
    Buffer<KeyValue> buffer;
    Buffer<char> text;
    std::span<KeyValue> rows;
    size_t size = 0;
  };
  const uint64_t memory = workspace.memory.available() / 2;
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
        for (const KeyValue& row : batch.rows)
          out = printer.print(out, row.key, result.values[row.value]);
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
  const uint64_t last_key = cutoff(result.values, count);

  RowSource source(workspace, store);
  std::vector<KeyValue> buffer(kBlockSize);
  // The sort is stable, and rows arrive in order of id.
  Sorter<KeyValue> sorter(
      workspace, std::min(workspace.memory.available() / 2, 4 * count * kSortBytes<KeyValue>));
  uint64_t ties = 0;
  for (auto rows = source.next(buffer); !rows.empty(); rows = source.next(buffer)) {
    for (const KeyValue& row : rows) {
      const uint64_t key = descending(std::bit_cast<uint64_t>(result.values[row.value]));
      if (key < last_key || (key == last_key && ties++ < count)) sorter.push({row.key, key});
    }
    workspace.progress->advance(rows.size());
  }

  const RowPrinter printer{format, manifest.id_type, true};
  std::string text = printer.header(result.name, count);
  sorter.drain([&](std::span<const KeyValue> rows) {
    for (const KeyValue& row : rows.first(std::min<uint64_t>(rows.size(), count))) {
      std::array<char, kLongestRow> line;
      text.append(line.data(), printer.print(line.data(), row.value,
                                             std::bit_cast<double>(descending(row.key))));
      if (text.size() >= 64 * kKiB) output.write(std::exchange(text, {}));
      --count;
    }
  });
  output.write(text);
}

}  // namespace windrow
