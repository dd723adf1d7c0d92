#include "windrow/engine/results/rank_results.h"

#include "windrow/engine/distributed/collectives.h"
#include "windrow/engine/distributed/gathered_ids.h"
#include "windrow/network/postings.h"
#include "windrow/storage/output/table_writer.h"
#include "windrow/storage/output/top_rows.h"

namespace windrow {

namespace {

/// Gets a row: an id index, and a cell for each column of the result.
using RowVisitor = std::function<void(std::span<uint64_t>)>;

/// `rows` passes `count` rows to its argument, and is called twice. A rank may have none.
void write_with_gathered_ids(Engine& engine, const VertexValues& result, uint64_t count,
                             const std::function<void(const RowVisitor&)>& rows, TableFormat format,
                             OutputFile& output) {
  const std::vector<TableColumn> columns = result.columns_after({"vertex", CellKind::kIdIndex});
  // In place of a text id, such a file has the id index.
  const bool has_ids = format != TableFormat::kNpy || engine.graph().id_type != IdType::kText;
  const auto for_each_id_index = [&](std::span<uint64_t> cells, const auto& visit) {
    for (size_t i = 0; i < cells.size() && has_ids; ++i) {
      if (columns[i].kind == CellKind::kIdIndex && cells[i] != kNoCell) visit(cells[i]);
    }
  };
  VertexSubset used = no_id_indexes(engine);
  rows([&](std::span<uint64_t> cells) {
    for_each_id_index(cells, [&](uint64_t cell) { used.add(static_cast<Vertex>(cell)); });
  });
  used.count();
  const std::unique_ptr<Store> ids = gather_ids(engine, used);

  std::vector<TableColumn> printed = columns;
  for (TableColumn& column : printed) {
    if (!has_ids && column.kind == CellKind::kIdIndex) column.kind = CellKind::kId;
  }
  TableWriter table(engine.workspace(), *ids, format, printed, output, count);
  table.write_header(count);
  rows([&](std::span<uint64_t> cells) {
    for_each_id_index(cells,
                      [&](uint64_t& cell) { cell = used.position(static_cast<Vertex>(cell)); });
    table.add(cells.data());
  });
  table.finish();
}

}  // namespace

WholeResult collect_at_first_rank(Engine& engine, const VertexValues& own) {
  Workspace& workspace = engine.workspace();
  Cluster& cluster = *engine.placement().cluster();
  workspace.progress->begin("collecting", 0, Progress::Unit::kVertices);
  WholeResult all{gather_all_ids(engine), {}};
  const auto count = static_cast<Vertex>(all.ids->manifest().vertices);
  std::vector<uint64_t> cells(1 + own.beside.size());
  Postings rows(workspace, cluster, 1);
  for_each_own_row(engine, false, [&](const IdRowReader& row) {
    own.read_row(row.vertex(), cells.data());
    rows.put(0, row.id_index());
    for (const uint64_t cell : cells) rows.put(0, cell);
  });

  const auto columns = std::make_shared<std::vector<VertexState<uint64_t>>>();
  for (size_t i = 0; i < cells.size(); ++i) {
    columns->emplace_back(workspace, count, 1);
    const VertexValues values{(i == 0 ? own : own.beside[i - 1]).column,
                              [columns, i](Vertex vertex) { return (*columns)[i].get(vertex); }};
    i == 0 ? void(all.values = values) : all.values.beside.push_back(values);
  }
  rows.deliver(cluster, [&](PostingReaders& readers) {
    if (cluster.rank() != 0) return;
    readers.merge<Vertex>([&](size_t peer, Vertex id_index) {
      expect_well_formed(id_index < count);
      for (VertexState<uint64_t>& column : *columns)
        column.set(id_index, readers.from[peer].get<uint64_t>());
    });
  });
  return all;
}

void write_top_rows_of_ranks(Engine& engine, const VertexValues& own, uint64_t count,
                             TableFormat format, OutputFile& output) {
  Workspace& workspace = engine.workspace();
  Cluster& cluster = *engine.placement().cluster();
  workspace.progress->begin("ranking", engine.vertex_count(), Progress::Unit::kVertices);
  const RowOrder order{own.column.kind, engine.graph().id_type, 0};
  const size_t width = 2 + own.beside.size();
  std::vector<uint64_t> cells(width);
  Postings candidates(workspace, cluster, 1);
  for (const TopRow& row :
       find_top_rows(workspace, engine.reader().named_store(), own, order, count,
                     engine.placement().ownership()->core_words().data())) {
    candidates.put(0, std::array<uint64_t, 2>{row.key, row.id_index});
    own.read_row(row.vertex, &cells[1]);
    candidates.write(0, std::as_bytes(std::span(cells).subspan(1)));
  }
  std::vector<uint64_t> top;
  candidates.deliver(cluster, [&](PostingReaders& readers) {
    if (cluster.rank() != 0) return;
    readers.merge<std::array<uint64_t, 2>>([&](size_t peer, std::array<uint64_t, 2> key) {
      cells[0] = key[1];
      readers.from[peer].read(std::as_writable_bytes(std::span(cells).subspan(1)));
      expect_well_formed(
          cells[0] < engine.whole_vertex_count() &&
          (own.column.kind != CellKind::kIdIndex || cells[1] < engine.whole_vertex_count()));
      if (top.size() < count * width) top.insert(top.end(), cells.begin(), cells.end());
    });
  });
  const auto rows = [&](const RowVisitor& visit) {
    for (size_t first = 0; first < top.size(); first += width) {
      std::copy_n(&top[first], width, cells.begin());
      visit(cells);
    }
  };
  write_with_gathered_ids(engine, own, top.size() / width, rows, format, output);
}

void write_own_rows(Engine& engine, const VertexValues& own, TableFormat format,
                    OutputFile& output) {
  engine.workspace().progress->begin("writing", 0, Progress::Unit::kVertices);
  std::vector<uint64_t> cells(2 + own.beside.size());
  const auto rows = [&](const RowVisitor& visit) {
    for_each_own_row(engine, false, [&](const IdRowReader& row) {
      cells[0] = row.id_index();
      own.read_row(row.vertex(), &cells[1]);
      visit(cells);
    });
  };
  write_with_gathered_ids(engine, own, engine.placement().owned_count(), rows, format, output);
}

}  // namespace windrow
