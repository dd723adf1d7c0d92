#include "windrow/programs/line.h"

#include <cmath>

#include "windrow/base/error.h"
#include "windrow/base/interrupt.h"
#include "windrow/base/parallel.h"
#include "windrow/base/random.h"
#include "windrow/programs/sampling/edge_sampler.h"

namespace windrow {
namespace {

/// Draws vertices in proportion to their shares, in constant time (Walker's alias method).
class AliasTable {
 public:
  static constexpr size_t kBytesPerVertex = 8;

  template <class Share>
  AliasTable(Engine& engine, const Share& share) : cells_(engine.vertex_array<Cell>()) {
    const Vertex count = engine.vertex_count();
    double mean = 0;
    for (Vertex vertex = 0; vertex < count; ++vertex) mean += share(vertex) / count;
    for (Vertex vertex = 0; vertex < count; ++vertex) cells_[vertex] = {1, vertex};
    if (mean == 0) return;
    const auto next = [&](Vertex from, bool large) {
      while (from < count && (share(from) >= mean) != large) ++from;
      return from;
    };
    // The large vertex tops up small ones until it is small itself, and is topped up by the next.
    Vertex large = next(0, true);
    double left = large < count ? share(large) / mean : 0;
    for (Vertex small = next(0, false); small < count && large < count;
         small = next(small + 1, false)) {
      cells_[small] = {static_cast<float>(share(small) / mean), large};
      left -= 1 - share(small) / mean;
      while (left < 1) {
        const Vertex heir = next(large + 1, true);
        if (heir == count) break;
        cells_[std::exchange(large, heir)] = {static_cast<float>(left), heir};
        left += share(heir) / mean - 1;
      }
    }
  }

  Vertex draw(Random& random) const {
    const auto vertex = static_cast<Vertex>(random.below(cells_.size()));
    return random.real() < cells_[vertex].kept ? vertex : cells_[vertex].other;
  }

 private:
  struct Cell {
    float kept;
    Vertex other;
  };
  Buffer<Cell> cells_;
};

float dot(const float* a, const float* b, size_t size) {
  float sum = 0;
#pragma omp simd reduction(+ : sum)
  for (size_t i = 0; i < size; ++i) sum += a[i] * b[i];
  return sum;
}

/// The vectors of one order. In the first, a vertex is its own context.
struct Order {
  float* vectors;
  size_t stride;
  float* contexts;
  size_t context_stride;
  size_t size;

  /// One step of gradient descent. `others` are the edge's target and then the negatives.
  void train(Vertex source, std::span<const Vertex> others, float rate, float* change) const {
    float* vector = vectors + source * stride;
    std::fill_n(change, size, 0);
    for (size_t i = 0; i < others.size(); ++i) {
      if (i > 0 && (others[i] == others[0] || others[i] == source)) continue;
      float* context = contexts + others[i] * context_stride;
      const float likelihood =
          1 / (1 + std::exp(-std::clamp(dot(vector, context, size), -20.0F, 20.0F)));
      const float step = rate * ((i == 0 ? 1.0F : 0.0F) - likelihood);
      for (size_t d = 0; d < size; ++d) change[d] += step * context[d];
      for (size_t d = 0; d < size; ++d) context[d] += step * vector[d];
    }
    for (size_t d = 0; d < size; ++d) vector[d] += change[d];
  }

  void normalize(Vertex vertex) const {
    float* vector = vectors + vertex * stride;
    const float length = std::sqrt(dot(vector, vector, size));
    if (!std::isfinite(length)) throw UsageError("the training diverged; lower --learning-rate");
    for (size_t d = 0; d < size && length > 0; ++d) vector[d] /= length;
  }
};

constexpr size_t kLineBatch = 1 << 16;

/// One thread's share of the training.
class Trainer {
 public:
  static constexpr uint64_t kCost =
      kLineBatch * (sizeof(KeyValue) + 2 * sizeof(Vertex) + EdgeSampler::kBytesPerQuestion);

  Trainer(Engine& engine, const OutWeights& out_weights, size_t worker)
      : sampler_(engine, out_weights, worker, kLineBatch),
        questions_(engine.allocate<KeyValue>(kLineBatch)),
        sources_(engine.allocate<Vertex>(kLineBatch)),
        targets_(engine.allocate<Vertex>(kLineBatch)) {}

  void draw_edges(const AliasTable& sources, size_t count, Random& random) {
    for (size_t i = 0; i < count; ++i) {
      sources_[i] = sources.draw(random);
      questions_[i] = EdgeSampler::draw_question(sources_[i], random.next(), i);
    }
    sampler_.draw(questions_.first(count), targets_.data());
    count_ = count;
  }

  /// `rate(i)` is the learning rate for the i-th edge.
  template <class Rate>
  void train(std::span<const Order> orders, const AliasTable& noise, const LineOptions& options,
             Random& random, const Rate& rate) const {
    std::vector<Vertex> others(1 + options.negatives);
    std::vector<float> change(options.dimensions);
    for (size_t i = 0; i < count_; ++i) {
      check_interrupt();
      if (targets_[i] == kNoVertex) continue;
      others[0] = targets_[i];
      for (Vertex& other : std::span(others).subspan(1)) other = noise.draw(random);
      for (const Order& order : orders) {
        for (const Vertex other : others) prefetch(order.contexts, other * order.context_stride);
      }
      for (const Order& order : orders) order.train(sources_[i], others, rate(i), change.data());
    }
  }

 private:
  EdgeSampler sampler_;
  Buffer<KeyValue> questions_;
  Buffer<Vertex> sources_;
  Buffer<Vertex> targets_;
  size_t count_ = 0;
};

}  // namespace

void LineOptions::check() const {
  if (dimensions < (proximity == Proximity::kBoth ? 2 : 1) || dimensions > 4096)
    throw UsageError("--dimensions must be at most 4,096, and at least 1 for each order");
  if (negatives < 1 || negatives > 1000) throw UsageError("--negatives must be from 1 to 1,000");
  if (!(learning_rate > 0 && learning_rate <= 1))
    throw UsageError("--learning-rate must be above 0 and at most 1");
  if (samples > uint64_t{1} << 62) throw UsageError("--samples must be at most 2^62");
}

Buffer<float> line(Engine& engine, const LineOptions& options) {
  options.check();
  const size_t width = options.dimensions;
  const size_t second = options.proximity == Proximity::kFirst    ? 0
                        : options.proximity == Proximity::kSecond ? width
                                                                  : width / 2;
  engine.require_memory("line",
                        (width + second) * sizeof(float) + 2 * AliasTable::kBytesPerVertex +
                            OutWeights::bytes_per_vertex(engine),
                        engine.workers() * Trainer::kCost);
  const OutWeights out_weights(engine, "line");
  auto vectors = engine.allocate<float>(engine.vertex_count() * width);
  const auto contexts = engine.allocate<float>(engine.vertex_count() * second);
  std::vector<Order> orders;
  if (second < width)
    orders.push_back({vectors.data(), width, vectors.data(), width, width - second});
  if (second > 0)
    orders.push_back({vectors.data() + (width - second), width, contexts.data(), second, second});
  engine.for_each_vertex([&](Vertex vertex) {
    Random random(~options.seed, vertex);
    for (float& value : vectors.span().subspan(vertex * width, width))
      value = static_cast<float>((random.real() - 0.5) / static_cast<double>(width));
  });

  const AliasTable sources(engine, [&](Vertex vertex) { return out_weights[vertex]; });
  const AliasTable noise(engine,
                         [&](Vertex vertex) { return std::pow(out_weights[vertex], 0.75); });
  std::vector<Trainer> trainers;
  while (trainers.size() < engine.workers())
    trainers.emplace_back(engine, out_weights, trainers.size());
  const uint64_t samples =
      engine.graph().edges == 0 ? 0 : options.samples.value_or(1000 * engine.graph().vertices);
  engine.workspace().progress->begin("training", samples, Progress::Unit::kEdges);
  parallel_for(trainers.size(), divide_up(samples, kLineBatch), [&](size_t worker, uint64_t batch) {
    const uint64_t first = batch * kLineBatch;
    const size_t count = std::min<uint64_t>(kLineBatch, samples - first);
    Random random(options.seed, batch);
    trainers[worker].draw_edges(sources, count, random);
    trainers[worker].train(orders, noise, options, random, [&](size_t i) {
      return static_cast<float>(
          options.learning_rate *
          std::max(1 - static_cast<double>(first + i) / static_cast<double>(samples), 1e-4));
    });
    engine.workspace().progress->advance(count);
  });
  engine.for_each_vertex([&](Vertex vertex) {
    for (const Order& order : orders) order.normalize(vertex);
  });
  return vectors;
}

}  // namespace windrow
