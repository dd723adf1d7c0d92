// The vectors are parameters on the ranks, each of which holds some columns of all. Each rank draws
// edges from its own rows. For a small batch of them it has the ranks compute dot products, and
// then move the vectors by axpy. So only row numbers and single floats travel. A row is an id
// index.
#include <numeric>

#include "windrow/base/parallel.h"
#include "windrow/base/sizes.h"
#include "windrow/engine/distributed/collectives.h"
#include "windrow/programs/embedding/training.h"
#include "windrow/programs/service/parameter_service.h"
#include "windrow/programs/service/parameters.h"

namespace windrow {

namespace {

using namespace line_training;

/// The matrices of one order. In the first, the vectors are their own contexts.
struct SharedOrder {
  Parameters vectors;
  Parameters contexts;
};

ParameterSettings line_matrix(const Engine& engine, uint64_t columns, double scale, uint64_t seed) {
  return {.rows = engine.whole_vertex_count(),
          .columns = columns,
          .scale = scale,
          .seed = seed,
          .split = Split::kColumns};
}

std::vector<SharedOrder> open_orders(Engine& engine, const LineOptions& options) {
  Cluster& cluster = *engine.placement().cluster();
  const size_t second = second_order_size(options);
  const double scale = 0.5 / static_cast<double>(options.dimensions);
  const auto open = [&](const char* name, uint64_t columns, double first_scale, uint64_t seed) {
    return Parameters(cluster, cluster.size(), name,
                      line_matrix(engine, columns, first_scale, seed));
  };
  std::vector<SharedOrder> orders;
  if (second < options.dimensions) {
    const Parameters first = open("first", options.dimensions - second, scale, ~options.seed);
    orders.push_back({first, first});
  }
  if (second > 0)
    orders.push_back(
        {open("second", second, scale, ~options.seed - 1), open("contexts", second, 0, 0)});
  return orders;
}

/// Draws negative samples from the whole graph. Each rank has the table for its own core.
class SharedNoise {
 public:
  /// Collective. `own_weight` is the out-weight of a core vertex, and 0 for the others.
  SharedNoise(Engine& engine, const VertexArray<Vertex>& id_indexes, const auto& own_weight)
      : cluster_(*engine.placement().cluster()),
        id_indexes_(id_indexes),
        table_(engine, [&](Vertex vertex) { return noise_weight(own_weight(vertex)); }),
        serving_(cluster_, Service::kVertices, std::bind_front(&SharedNoise::answer, this)) {
    double own = 0;
    for (Vertex vertex = 0; vertex < engine.vertex_count(); ++vertex)
      own += noise_weight(own_weight(vertex));
    for (const Blob& sum : cluster_.gather_alike(Packer().put(own).take()))
      reaches_.push_back(load<double>(sum.data()) + (reaches_.empty() ? 0 : reaches_.back()));
  }

  /// Some thousand id indexes. Thread-safe.
  std::vector<Vertex> draw(Random& random) const {
    std::vector<size_t> owners(kAtOnce);
    std::vector<uint64_t> counts(cluster_.size());
    for (size_t& owner : owners) {
      owner = std::ranges::upper_bound(std::span(reaches_).first(reaches_.size() - 1),
                                       random.real() * reaches_.back()) -
              std::span(reaches_).begin();
      ++counts[owner];
    }
    std::vector<PendingReply> pending(counts.size());
    for (size_t rank = 0; rank < counts.size(); ++rank)
      pending[rank] = cluster_.call(rank, Service::kVertices,
                                    Packer().put(counts[rank]).put(random.next()).take());
    std::vector<Blob> replies(pending.size());
    std::ranges::transform(pending, replies.begin(), &PendingReply::get);
    std::vector<Unpacker> shares(replies.begin(), replies.end());
    std::vector<Vertex> drawn(kAtOnce);
    std::ranges::transform(owners, drawn.begin(),
                           [&](size_t owner) { return shares[owner].get<Vertex>(); });
    return drawn;
  }

 private:
  static constexpr size_t kAtOnce = 1 << 14;

  [[nodiscard]] Blob answer(Bytes bytes) const {
    Unpacker request(bytes);
    const auto count = request.get<uint64_t>();
    expect_well_formed(count <= kAtOnce);
    Random random(request.get<uint64_t>());
    Packer reply;
    for (uint64_t i = 0; i < count; ++i) reply.put(id_indexes_[table_.draw(random)]);
    return reply.take();
  }

  Cluster& cluster_;
  const VertexArray<Vertex>& id_indexes_;
  AliasTable table_;
  std::vector<double> reaches_;  // The sum of the weights up to each rank's.
  Cluster::Serving serving_;
};

/// Trains on pairs of a source and another vertex, a batch at a time. For one thread.
class PairTrainer {
 public:
  PairTrainer(const std::vector<SharedOrder>& orders, const LineOptions& options, uint64_t vertices)
      : orders_(orders), options_(options), batch_(std::clamp<size_t>(4 * vertices, 64, 3072)) {}

  void train(const EdgeBatch& edges, const VertexArray<Vertex>& id_indexes,
             const SharedNoise& noise, Random& random) {
    for (size_t i = 0; i < edges.sources.size(); ++i) {
      if (edges.targets[i] == kNoVertex) continue;
      const Vertex source = id_indexes[edges.sources[i]];
      const Vertex target = id_indexes[edges.targets[i]];
      add(source, target, true);
      for (uint64_t drawn = 0; drawn < options_.negatives; ++drawn, negatives_.pop_back()) {
        if (negatives_.empty()) negatives_ = noise.draw(random);
        if (const Vertex other = negatives_.back(); other != source && other != target)
          add(source, other, false);
      }
      if (pairs_.size() >= batch_) flush(edges.rate(i));
    }
    flush(edges.rate(edges.sources.size()));
  }

 private:
  /// All steps of a batch come from the same products, so those of a hub would add up and
  /// overshoot. A vertex moves at most as far as this many steps take it.
  static constexpr float kMostSteps = 24;
  static constexpr size_t kCounters = 1 << 15;

  void add(Vertex source, Vertex other, bool is_edge) {
    pairs_.push_back({source, other});
    is_edge_.push_back(is_edge);
    ++uses_[source % kCounters];
    ++uses_[other % kCounters];
  }

  void flush(float rate) {
    turned_.clear();
    for (const auto& [source, other] : pairs_) turned_.push_back({other, source});
    for (const auto& [vectors, contexts] : orders_) {
      std::vector<float> steps = vectors.call("dot", contexts, pairs_, {});
      for (size_t i = 0; i < steps.size(); ++i) {
        const float uses =
            std::max(uses_[pairs_[i][0] % kCounters], uses_[pairs_[i][1] % kCounters]);
        steps[i] = step_for(steps[i], is_edge_[i], rate * std::min(1.0F, kMostSteps / uses));
      }
      vectors.call("axpy", contexts, pairs_, steps);
      contexts.call("axpy", vectors, turned_, steps);
    }
    pairs_.clear();
    is_edge_.clear();
    std::ranges::fill(uses_, 0);
  }

  const std::vector<SharedOrder>& orders_;
  const LineOptions& options_;
  size_t batch_;
  std::vector<Vertex> negatives_;  // Drawn ahead.
  std::vector<RowPair> pairs_;
  std::vector<RowPair> turned_;
  std::vector<bool> is_edge_;
  std::vector<uint16_t> uses_ = std::vector<uint16_t>(kCounters);  // Vertices may share a counter.
};

void train_own_edges(Engine& engine, const std::vector<SharedOrder>& orders,
                     const LineOptions& options) {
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
  const VertexArray<Vertex> id_indexes = load_id_indexes(engine);
  const SharedNoise noise(engine, id_indexes, own_weight);
  std::vector<PairTrainer> trainers(engine.workers(),
                                    {orders, options, engine.whole_vertex_count()});
  for_each_batch(engine, out_weights, sources, options, samples,
                 engine.placement().cluster()->rank(),
                 [&](size_t worker, const EdgeBatch& batch, Random& random) {
                   trainers[worker].train(batch, id_indexes, noise, random);
                 });
  engine.placement().cluster()->barrier();
}

void report_vectors(Engine& engine, const std::vector<SharedOrder>& orders,
                    const LineOptions& options, const std::function<void(Bytes)>& add) {
  const size_t width = options.dimensions;
  std::vector<uint64_t> rows;
  std::vector<float> pulled;
  std::vector<float> joined;
  for (uint64_t first = 0; first < engine.whole_vertex_count(); first += rows.size()) {
    rows.resize(std::min(engine.whole_vertex_count() - first, 512 * kKiB / sizeof(float) / width));
    std::iota(rows.begin(), rows.end(), first);
    joined.resize(rows.size() * width);
    const std::vector<Order> places = orders_of(options, joined.data(), width, nullptr, 0);
    for (size_t i = 0; i < orders.size(); ++i) {
      const Order& place = places[i];
      pulled.resize(rows.size() * place.size);
      orders[i].vectors.pull(rows, pulled);
      for (Vertex row = 0; row < rows.size(); ++row) {
        std::copy_n(&pulled[row * place.size], place.size, place.vectors + row * width);
        place.normalize(row);
      }
    }
    for (size_t row = 0; row < rows.size(); ++row)
      add(std::as_bytes(std::span(joined).subspan(row * width, width)));
  }
}

}  // namespace

void line_on_parts(Engine& engine, const LineOptions& options,
                   const std::function<void(Bytes)>& add) {
  options.check();
  Cluster& cluster = *engine.placement().cluster();
  const size_t second = second_order_size(options);
  uint64_t share = 16 * kPageSize;
  for (const size_t columns : {options.dimensions - second, second, second})
    share +=
        ParameterShare::cost(line_matrix(engine, columns, 0, 0), {cluster.rank(), cluster.size()});
  engine.memory().require("line",
                          OutWeights::memory(sizeof(Vertex) + 2 * AliasTable::kBytesPerVertex),
                          share + engine.workers() * (kDrawingCost + 4 * kMiB));
  const Pages reserved(engine.workspace().memory, share);  // Untouched: it stands for the next.
  MemoryBudget memory(2 * share);
  ParameterService service(memory);
  const Cluster::Serving serving(cluster, Service::kParameters,
                                 [&](Bytes request) { return service.answer(request); });
  cluster.barrier();
  const std::vector<SharedOrder> orders = open_orders(engine, options);
  train_own_edges(engine, orders, options);
  if (engine.placement().is_first_rank()) report_vectors(engine, orders, options, add);
  cluster.barrier();
}

}  // namespace windrow
