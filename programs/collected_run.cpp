#include "windrow/programs/collected_run.h"

#include "windrow/engine/results/rank_results.h"
#include "windrow/storage/store/column.h"

namespace windrow {
namespace {

class PairsAsRows final : public PairSink {
 public:
  explicit PairsAsRows(const ProgramRun::AddRow& add_row) : add_row_(add_row) {}
  void add(const PairRow& row) override { add_row_(row.cells().data()); }

 private:
  const ProgramRun::AddRow& add_row_;
};

}  // namespace

void CollectedRun::write(const VertexValues& values) {
  engine_.memory().release();
  const WholeResult whole = engine_.placement().is_spread() ? collect_at_first_rank(engine_, values)
                                                            : WholeResult{nullptr, values};
  const VertexValues& all = whole.values;
  if (!engine_.placement().is_first_rank()) return;
  const auto collect = [&](const VertexValues& column) {
    result.columns.push_back(column.column);
    std::vector<uint64_t>& cells = result.cells.emplace_back(engine_.whole_vertex_count());
    read_column<uint64_t>(engine_.workspace(), whole.ids ? *whole.ids : engine_.reader().store(),
                          StoreFile::kVertices, std::span(cells));
    parallel_each(column.thread_safe ? engine_.workers() : 1, cells.size(),
                  [&](uint64_t row) { cells[row] = column.cell(static_cast<Vertex>(cells[row])); });
  };
  collect(all);
  std::ranges::for_each(all.beside, collect);
}

void CollectedRun::write_rows(const FillRows& fill) {
  result.columns = columns;
  result.cells.resize(columns.size());
  fill([&](const uint64_t* row) {
    for (std::vector<uint64_t>& column : result.cells) column.push_back(*row++);
  });
}

void CollectedRun::write_pairs(const std::function<void(PairSink&)>& fill) {
  write_rows([&](const AddRow& add) {
    PairsAsRows pairs(add);
    fill(pairs);
  });
}

void CollectedRun::write_vectors(RowShape shape,
                                 const std::function<void(const AddVectors&)>& fill) {
  result.columns = columns;
  result.shape = shape;
  result.vectors.reserve(engine_.vertex_count() * shape.bytes());
  fill([&](Bytes rows) {
    const auto* first = reinterpret_cast<const uint8_t*>(rows.data());
    result.vectors.insert(result.vectors.end(), first, first + rows.size());
  });
}

}  // namespace windrow
