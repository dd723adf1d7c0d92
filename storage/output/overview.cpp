#include "windrow/storage/output/overview.h"

#include <fmt/core.h>

#include <cmath>

#include "windrow/base/interrupt.h"
#include "windrow/base/sizes.h"
#include "windrow/storage/output/table_writer.h"
#include "windrow/storage/sort/sorted_runs.h"

namespace windrow {
namespace {

template <class Visit>
void for_each_cell(const Store& store, const VertexValues& result, const Visit& visit) {
  for (uint64_t vertex = 0; vertex < store.manifest().vertices; ++vertex) {
    if (vertex % kBlockSize == 0) check_interrupt();
    visit(result.cell(static_cast<Vertex>(vertex)));
  }
}

void write_largest_groups(Workspace& workspace, const Store& store, const VertexValues& labels,
                          uint64_t rows, OutputFile& output) {
  std::vector<KeyValue> largest;  // A size for each label.
  {
    Sorter<KeyValue> sizes(
        workspace, workspace.memory.grant({Priority::kMain, 16 * kMiB}),
        [](std::span<KeyValue> counts) { return fold_equal_keys(counts, std::plus()); });
    KeyValue run{0, 0};
    for_each_cell(store, labels, [&](uint64_t label) {
      if (label != run.key && run.value > 0) sizes.push(std::exchange(run, {0, 0}));
      run = {run.value + 1, label};
    });
    if (run.value > 0) sizes.push(run);
    sizes.drain([&](std::span<const KeyValue> groups) {
      for (const KeyValue& group : groups) {
        largest.insert(
            std::ranges::upper_bound(largest, group.value, std::greater(), &KeyValue::value),
            group);
        if (largest.size() > rows) largest.pop_back();
      }
    });
  }
  TableWriter table(workspace, store, TableFormat::kTsv,
                    {labels.column, {"vertices", CellKind::kCount}}, output, rows);
  table.write_header(largest.size());
  for (const KeyValue& group : largest) table.add(std::array{group.key, group.value}.data());
  table.finish();
}

/// Where there are more steps than rows, a row has several.
void write_steps(const Store& store, const VertexValues& steps, uint64_t rows, OutputFile& output) {
  uint64_t last = 0;
  uint64_t unreached = 0;
  for_each_cell(store, steps, [&](uint64_t cell) {
    const auto step = std::bit_cast<double>(cell);
    unreached += std::isinf(step) ? 1 : 0;
    if (!std::isinf(step)) last = std::max(last, static_cast<uint64_t>(step));
  });
  const uint64_t width = divide_up(last + 1, rows - 1);
  std::vector<uint64_t> counts(last / width + 1);
  for_each_cell(store, steps, [&](uint64_t cell) {
    if (const auto step = std::bit_cast<double>(cell); !std::isinf(step))
      ++counts[static_cast<uint64_t>(step) / width];
  });
  std::string text = steps.column.name + "\tvertices\n";
  for (uint64_t first = 0; first <= last; first += width) {
    const uint64_t end = std::min(first + width - 1, last);
    text += fmt::format("{}{}\t{}\n", first, end > first ? fmt::format("-{}", end) : "",
                        counts[first / width]);
  }
  output.write(unreached > 0 ? fmt::format("{}inf\t{}\n", text, unreached) : text);
}

}  // namespace

std::string write_overview(Workspace& workspace, const Store& store, const VertexValues& result,
                           Overview overview, uint64_t rows, OutputFile& output) {
  if (overview == Overview::kGroups) {
    write_largest_groups(workspace, store, result, rows, output);
    return "the sizes of the largest groups";
  }
  if (overview == Overview::kSteps) {
    write_steps(store, result, rows, output);
    return "the number of vertices at each " + result.column.name;
  }
  const bool smallest_first = overview == Overview::kSmallest;
  write_top_rows(workspace, store, result, rows, TableFormat::kTsv, output, smallest_first);
  if (store.manifest().vertices <= rows) return "";
  return fmt::format("the {} {} rows", smallest_first ? "nearest" : "top", rows);
}

}  // namespace windrow
