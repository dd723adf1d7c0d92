#include "windrow/storage/output/edge_export.h"

#include <fmt/format.h>

#include "windrow/base/sizes.h"
#include "windrow/base/text.h"
#include "windrow/storage/cell_text.h"
#include "windrow/storage/output/table_writer.h"
#include "windrow/storage/sort/edge_records.h"
#include "windrow/storage/store/column.h"
#include "windrow/storage/store/id_lookup.h"
#include "windrow/storage/store/write/renumbered_edges.h"

namespace windrow {

template <class Record>
void sort_edges_by_id(Workspace& workspace, const Store& store, SortedRuns<Record>& runs,
                      EdgeKeys keys, bool both_ways) {
  const Buffer<Vertex> id_indexes(workspace.memory, store.manifest().vertices);
  read_column<uint64_t>(workspace, store, StoreFile::kIdIndexes, id_indexes.span());
  sort_renumbered_edges(workspace, store, id_indexes.span(), runs, keys, both_ways);
}

template void sort_edges_by_id(Workspace&, const Store&, SortedRuns<uint64_t>&, EdgeKeys, bool);
template void sort_edges_by_id(Workspace&, const Store&, SortedRuns<KeyValue>&, EdgeKeys, bool);

namespace {

bool needs_escapes(Workspace& workspace, const Store& store) {
  std::string cell;
  const auto changes = [&](std::string_view text) {
    cell.clear();
    append_tsv_cell(cell, text);
    return cell.size() != text.size();
  };
  const Manifest& graph = store.manifest();
  if (graph.id_type == IdType::kText) {
    TextIds texts(workspace, store, 0);
    for (uint64_t id_index = 0; id_index < graph.vertices; ++id_index) {
      if (changes(texts.text_of(id_index))) return true;
    }
  }
  return std::ranges::any_of(graph.edge_types, changes);
}

/// Its rows are the vertices in ascending order of id.
void begin_matrix_market(Workspace& workspace, const Store& store, OutputFile& output) {
  const Manifest& graph = store.manifest();
  if (!graph.edge_types.empty())
    workspace.progress->warn(
        "Matrix Market has no edge types, so they are left out; a .tsv, .csv or .json file keeps "
        "them");
  workspace.progress->note(
      "row r of the matrix is the vertex with the r-th smallest id, counted from 1");
  output.write(fmt::format("%%MatrixMarket matrix coordinate {0} {1}\n{2} {2} {3}\n",
                           graph.weighted ? "real" : "pattern",
                           graph.directed ? "general" : "symmetric", graph.vertices, graph.edges));
}

template <class Record>
void export_records(Workspace& workspace, const Store& store, TableFormat format,
                    OutputFile& output) {
  const Manifest& manifest = store.manifest();
  SortedRuns<Record> runs(workspace);
  const EdgeKeys keys = EdgeKeys::of(manifest);
  sort_edges_by_id(workspace, store, runs, keys);

  workspace.progress->begin("writing", manifest.edges, Progress::Unit::kEdges);
  const bool is_matrix = format == TableFormat::kMatrixMarket;
  if (is_matrix) begin_matrix_market(workspace, store, output);
  // The `Id` of a text is its id index.
  const Buffer<Id> ids(workspace.memory,
                       is_matrix || manifest.id_type == IdType::kText ? 0 : manifest.vertices);
  if (ids.size() > 0) read_column<uint64_t>(workspace, store, StoreFile::kIds, ids.span());
  const auto id_at = [&](Vertex id_index) {
    return ids.size() > 0 ? ids[id_index] : Id{id_index} + (is_matrix ? 1 : 0);
  };

  std::vector<TableColumn> columns = edge_columns(manifest, kHasWeight<Record>);
  if (is_matrix && !manifest.edge_types.empty()) columns.pop_back();
  const auto cells_of = [&](const Record& edge) {
    std::array<uint64_t, 4> cells{id_at(keys.source(edge)), id_at(keys.target(edge)),
                                  std::bit_cast<uint64_t>(weight_of(edge))};
    cells[kHasWeight<Record> ? 3 : 2] = keys.type(edge);
    // A symmetric matrix has its lower triangle.
    if (is_matrix && !manifest.directed) std::swap(cells[0], cells[1]);
    return cells;
  };
  if (!is_matrix && (manifest.id_type == IdType::kText || !manifest.edge_types.empty())) {
    TableWriter table(workspace, store, format, columns, output);
    runs.drain([&](std::span<const Record> batch) {
      for (const Record& edge : batch) table.add(cells_of(edge).data());
      workspace.progress->advance(batch.size());
    });
    return table.finish();
  }

  TablePrinter printer(format, manifest.id_type, columns);
  printer.prepare(output);
  const uint64_t memory = workspace.memory.grant({Priority::kMinor});
  const size_t workers = workspace.workers_for(memory, 64 * kKiB);
  // The names in JSON make a row about twice as long.
  const size_t batch_size = SortedRuns<Record>::batch_size_for(
      memory / divide_up(printer.longest_row(), 3 * (kLongestNumber + 1)), workers);
  std::vector<Buffer<char>> texts;
  std::vector<size_t> sizes(workers);
  while (texts.size() < workers)
    texts.emplace_back(workspace.memory, batch_size * printer.longest_row());

  const auto print = [&](size_t worker, std::span<const Record> batch) {
    char* out = texts[worker].data();
    for (size_t i = 0; i < batch.size(); ++i) {
      if (i + 8 < batch.size()) prefetch(ids.data(), target_of(batch[i + 8]));
      out = printer.print(out, cells_of(batch[i]).data());
    }
    sizes[worker] = static_cast<size_t>(out - texts[worker].data());
  };
  runs.merge({workers, batch_size, print, [&](size_t worker, std::span<const Record> batch) {
                printer.write_rows({texts[worker].data(), sizes[worker]}, output);
                workspace.progress->advance(batch.size());
              }});
  printer.finish(output);
}

}  // namespace

std::vector<TableColumn> edge_columns(const Manifest& graph, bool weights) {
  std::vector<TableColumn> columns{{"source", CellKind::kId}, {"target", CellKind::kId}};
  if (graph.weighted && weights) columns.push_back({"weight", CellKind::kReal});
  if (!graph.edge_types.empty()) columns.push_back({"type", CellKind::kEdgeType});
  return columns;
}

void export_edges(Workspace& workspace, const Store& store, TableFormat format, OutputFile& output,
                  bool weights) {
  const Manifest& manifest = store.manifest();
  const uint64_t table = manifest.id_type == IdType::kText ? Buffer<Vertex>::cost(manifest.vertices)
                                                           : Buffer<Id>::cost(manifest.vertices);
  workspace.memory.require(table + std::clamp(table, 256 * kKiB, 8 * kMiB),
                           "exporting " + counted(manifest.vertices, "vertex", "vertices"));
  if (format == TableFormat::kTsv && needs_escapes(workspace, store))
    output.write(std::string(kEscapesComment) + "\n");
  if (manifest.weighted && weights)
    return export_records<KeyValue>(workspace, store, format, output);
  export_records<uint64_t>(workspace, store, format, output);
}

}  // namespace windrow
