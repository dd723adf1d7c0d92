#include "windrow/programs/gnn/aggregator.h"

#include <cmath>

#include "windrow/programs/gnn/kernels.h"

namespace windrow {

Aggregator::Aggregator(Engine& engine, Aggregation aggregation, size_t value_size, bool weights)
    : engine_(engine),
      aggregation_(aggregation),
      value_size_(value_size),
      weights_(weights && engine.weighted()) {
  if (weights_ && (aggregation == Aggregation::kMean || aggregation == Aggregation::kGcn))
    engine.require_nonnegative_weights(aggregation == Aggregation::kMean ? "a mean" : "gcn");
  if (aggregation != Aggregation::kSum)
    with_value_type(value_size, [&](auto value) { find_factors<decltype(value)>(); });
}

template <class T>
void Aggregator::find_factors() {
  struct Totals {
    double others;
    double loops;
    double
        last_loop;  // PyG keeps one loop of a vertex, and gives it one of weight 1 if it has none.
  };
  const bool gcn = aggregation_ == Aggregation::kGcn;
  const bool weights = weights_ && (gcn || aggregation_ == Aggregation::kMean);
  factors_.emplace(engine_, RowShape{gcn ? 2U : 1U, sizeof(T)});
  const size_t widest = engine_.reader().widest_interval();
  const auto totals = engine_.memory().allocate<Totals>(engine_.workers() * widest);
  const auto factors = engine_.memory().allocate<T>(engine_.workers() * widest * 2);
  const auto begin = [&](const ShardVisit& at) {
    std::fill_n(&totals[at.worker * widest], at.targets.size(), Totals{0, 0, 1});
  };
  const auto edges = [&](const ShardVisit& at, const EdgeBlock& block) {
    Totals* own = &totals[at.worker * widest];
    for (size_t i = 0; i < block.sources.size(); ++i) {
      const double weight = weights ? block.weights[i] : 1;
      Totals& total = own[block.targets[i]];
      if (block.sources[i] != at.targets.begin + block.targets[i]) {
        total.others += weight;
      } else {
        total.loops += weight;
        total.last_loop = weight;
      }
    }
  };
  const auto end = [&](const ShardVisit& at) {
    T* const first = &factors[at.worker * widest * 2];
    T* next = first;
    for (const Totals& total : totals.span().subspan(at.worker * widest, at.targets.size())) {
      const double sum = total.others + (gcn ? total.last_loop : total.loops);
      const double divisor = gcn ? std::sqrt(sum) : aggregation_ == Aggregation::kMean ? sum : 1;
      *next++ = static_cast<T>(sum > 0 ? 1 / divisor : 0);
      if (gcn) *next++ = static_cast<T>(total.last_loop - total.loops);
    }
    factors_->save(0, at.targets, reinterpret_cast<std::byte*>(first));
  };
  engine_.begin_step("degrees");
  engine_.scan({.begin = begin, .edges = edges, .end = end, .weights = weights_});
}

template <class T>
void Aggregator::run(Engine& graph, bool transposed, const VertexMatrix& from, VertexMatrix& to,
                     Teleport teleport) const {
  const Reduction reduction = aggregation_ == Aggregation::kMax   ? Reduction::kMax
                              : aggregation_ == Aggregation::kMin ? Reduction::kMin
                                                                  : Reduction::kSum;
  const bool gcn = aggregation_ == Aggregation::kGcn;
  const bool scales_sources = factors_ && (gcn || transposed);
  const bool scales_targets = factors_ && (gcn || !transposed);
  RowGather pass{.sources = {&from},
                 .weights = weights_,
                 .compensated = reduction == Reduction::kSum && sizeof(T) == sizeof(float)};
  if (scales_sources) pass.sources.push_back(&*factors_);
  if (scales_targets) pass.targets.push_back(&*factors_);
  if (teleport.share > 0) pass.targets.push_back(teleport.start);

  pass.begin = [&](const RowTile& tile) {
    clear_sums(reduction, tile.sums, tile.at.targets.size() * tile.columns, sizeof(T));
  };
  pass.edges = [&](const RowTile& tile, const EdgeBlock& block) {
    const size_t size = block.sources.size();
    const RowView rows = tile.sources[0];
    std::array<Vertex, kBlockSize> places;
    std::array<T, kBlockSize> factors;
    const bool moves = rows.places != nullptr || rows.first > 0;
    const bool scales = scales_sources || !block.weights.empty();
    if (rows.places != nullptr) {
      for (size_t i = 0; i < size; ++i) places[i] = rows.places[block.sources[i]];
    } else if (moves) {
      for (size_t i = 0; i < size; ++i) places[i] = block.sources[i] - rows.first;
    }
    if (scales_sources) {
      const RowView scale = tile.sources[1];
      for (size_t i = 0; i < size; ++i) factors[i] = *scale.row<T>(block.sources[i]);
    }
    for (size_t i = 0; i < block.weights.size(); ++i)
      factors[i] = static_cast<T>(block.weights[i]) * (scales_sources ? factors[i] : 1);
    std::array<uint8_t, kBlockSize> due;
    if (pass.compensated) tile.count_terms(block.targets, due.data());
    reduce_rows(reduction,
                {size, tile.columns, sizeof(T), rows.data, rows.stride,
                 moves ? places.data() : block.sources.data(), tile.sums, tile.columns * sizeof(T),
                 block.targets.data(), scales ? factors.data() : nullptr,
                 pass.compensated ? due.data() : nullptr, tile.carries});
  };
  if (gcn) {
    pass.diagonal = [&](const RowTile& tile, Interval vertices) {
      for_each_loop_block(
          tile.at, vertices, [&](Vertex vertex) { return tile.sources[1].row<T>(vertex)[1]; },
          [&](const EdgeBlock& loops) { pass.edges(tile, loops); });
    };
  }
  pass.end = [&](const RowTile& tile) {
    T* row = reinterpret_cast<T*>(tile.sums);
    const size_t columns = tile.columns;
    const auto share = static_cast<T>(teleport.share);
    for (Vertex vertex = tile.at.targets.begin; vertex < tile.at.targets.end;
         ++vertex, row += columns) {
      const T scale = (scales_targets ? *tile.targets[0].row<T>(vertex) : 1) * (1 - share);
      if (scale == 0) std::fill_n(row, columns, 0);
      if (scale != 1) std::for_each(row, row + columns, [scale](T& value) { value *= scale; });
      if (teleport.share == 0) continue;
      const T* start = tile.targets.back().row<T>(vertex);
      for (size_t i = 0; i < columns; ++i) row[i] += share * start[i];
    }
  };
  pass.run(graph, to);
}

void Aggregator::apply(const VertexMatrix& from, VertexMatrix& to, Teleport teleport) const {
  with_value_type(value_size_,
                  [&](auto value) { run<decltype(value)>(engine_, false, from, to, teleport); });
}

void Aggregator::apply_transposed(Engine& reversed, const VertexMatrix& from,
                                  VertexMatrix& to) const {
  with_value_type(value_size_,
                  [&](auto value) { run<decltype(value)>(reversed, true, from, to, {}); });
}

}  // namespace windrow
