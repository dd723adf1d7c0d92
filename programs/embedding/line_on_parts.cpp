// The vectors are parameters on the ranks. Each rank draws edges from its own rows. For a small
// batch of them it pulls the vectors concerned, trains those, and pushes back what changed.
#include "windrow/base/parallel.h"
#include "windrow/base/sizes.h"
#include "windrow/engine/distributed/collectives.h"
#include "windrow/programs/embedding/training.h"
#include "windrow/programs/service/parameter_service.h"
#include "windrow/programs/service/parameters.h"
#include "windrow/storage/store/column.h"

namespace windrow {

namespace {

using namespace line_training;

/// One thread's copy of some rows. A row is a vertex's vector and then its context.
class PulledRows {
 public:
  PulledRows(Engine& engine, const Parameters& table, const LineOptions& options)
      : table_(table),
        options_(options),
        columns_(table.settings().columns),
        batch_(batch_for(columns_)),
        before_(engine.memory().allocate<float>(capacity() * columns_)),
        after_(engine.memory().allocate<float>(before_.size())) {}

  /// Edges in a batch: few enough that the other threads' copies do not go stale.
  static size_t batch_for(size_t columns) {
    return std::clamp<size_t>(512 * kKiB / sizeof(float) / columns, 16, 512);
  }

  void train(const EdgeBatch& edges, const AliasTable& noise, Random& random) {
    const auto& [sources, targets, rate] = edges;
    std::vector<Vertex> pool(batch_ / 2);  // The batch's negatives come from these.
    std::vector<Vertex> others(1 + options_.negatives);
    std::vector<float> change(options_.dimensions);
    const std::vector<Order> orders =
        orders_of(options_, after_.data(), columns_, after_.data() + options_.dimensions, columns_);
    for (size_t first = 0; first < sources.size(); first += batch_) {
      const size_t end = std::min(first + batch_, sources.size());
      for (Vertex& vertex : pool) vertex = noise.draw(random);
      rows_.assign(pool.begin(), pool.end());
      for (size_t i = first; i < end; ++i) {
        if (targets[i] != kNoVertex) rows_.insert(rows_.end(), {sources[i], targets[i]});
      }
      pull();
      for (Vertex& vertex : pool) vertex = place_of(vertex);
      for (size_t i = first; i < end; ++i) {
        if (targets[i] == kNoVertex) continue;
        for (Vertex& other : others) other = pool[random.below(pool.size())];
        others[0] = place_of(targets[i]);
        for (const Order& order : orders)
          order.train(place_of(sources[i]), others, rate(i), change.data());
      }
      push();
    }
  }

 private:
  [[nodiscard]] size_t capacity() const { return 2 * batch_ + batch_ / 2; }
  [[nodiscard]] Vertex place_of(Vertex vertex) const {
    return static_cast<Vertex>(std::ranges::lower_bound(rows_, vertex) - rows_.begin());
  }

  void pull() {
    std::ranges::sort(rows_);
    rows_.erase(std::unique(rows_.begin(), rows_.end()), rows_.end());
    table_.pull(rows_, before_.first(rows_.size() * columns_));
    std::ranges::copy(before_.first(rows_.size() * columns_), after_.begin());
  }

  void push() {
    const std::span<float> changes = after_.first(rows_.size() * columns_);
    std::ranges::transform(changes, before_, changes.begin(), std::minus());
    table_.add(rows_, changes);
  }

  const Parameters& table_;
  const LineOptions& options_;
  size_t columns_;
  size_t batch_;
  std::vector<uint64_t> rows_;
  Buffer<float> before_;
  Buffer<float> after_;
};

void train_own_edges(Engine& engine, const Parameters& table, const LineOptions& options) {
  const OutWeights out_weights(engine, "line");
  const auto own_weight = [&](Vertex vertex) {
    return engine.placement().owns(vertex) ? out_weights[vertex] : 0;
  };
  double own = 0;
  for (Vertex vertex = 0; vertex < engine.vertex_count(); ++vertex) own += own_weight(vertex);
  const double whole = engine.placement().combine(own, std::plus());
  const auto samples = static_cast<uint64_t>(
      own == 0 ? 0 : static_cast<double>(samples_for(engine, options)) * (own / whole));
  const AliasTable sources(engine, own_weight);
  const AliasTable noise = noise_for(engine, out_weights);
  std::vector<PulledRows> copies;
  while (copies.size() < engine.workers()) copies.emplace_back(engine, table, options);
  for_each_batch(engine, out_weights, sources, options, samples,
                 engine.placement().cluster()->rank(),
                 [&](size_t worker, const EdgeBatch& batch, Random& random) {
                   copies[worker].train(batch, noise, random);
                 });
}

void report_vectors(Engine& engine, const Parameters& table, const LineOptions& options,
                    const std::function<void(Bytes)>& add) {
  const size_t columns = table.settings().columns;
  ColumnReader<uint64_t> vertices(engine.workspace(), engine.reader().store(),
                                  StoreFile::kVertices);
  std::vector<uint64_t> rows;
  std::vector<float> values;
  for (uint64_t left = engine.vertex_count(); left > 0; left -= rows.size()) {
    rows.resize(std::min<uint64_t>(left, PulledRows::batch_for(columns)));
    for (uint64_t& row : rows) row = vertices.next();
    values.resize(rows.size() * columns);
    table.pull(rows, values);
    const std::vector<Order> orders = orders_of(options, values.data(), columns, nullptr, 0);
    for (Vertex row = 0; row < rows.size(); ++row) {
      for (const Order& order : orders) order.normalize(row);
      add(std::as_bytes(std::span(values).subspan(row * columns, options.dimensions)));
    }
  }
}

}  // namespace

void line_on_parts(Engine& engine, const LineOptions& options,
                   const std::function<void(Bytes)>& add) {
  options.check();
  Cluster& cluster = *engine.placement().cluster();
  const size_t columns = options.dimensions + second_order_size(options);
  const uint64_t share =
      (engine.vertex_count() / cluster.size() + 1) * (columns * sizeof(float) + 5) + 16 * kPageSize;
  engine.memory().require("line", OutWeights::memory(2 * AliasTable::kBytesPerVertex),
                          share + engine.workers() * (kDrawingCost + 4 * kMiB));
  const Pages reserved(engine.workspace().memory, share);  // Untouched: it stands for the next.
  MemoryBudget memory(2 * share);
  ParameterService service(memory);
  const Cluster::Serving serving(cluster, Service::kParameters,
                                 [&](Bytes request) { return service.answer(request); });
  cluster.barrier();
  const Parameters table(cluster, cluster.size(), "line",
                         {.rows = engine.vertex_count(),
                          .columns = columns,
                          .scale = 0.5 / static_cast<double>(options.dimensions),
                          .seed = ~options.seed});
  train_own_edges(engine, table, options);
  cluster.barrier();
  if (engine.placement().is_first_rank()) report_vectors(engine, table, options, add);
  cluster.barrier();
}

}  // namespace windrow
