#include "windrow/programs/embedding/training.h"

#include <cmath>

#include "windrow/base/error.h"
#include "windrow/base/option_names.h"
#include "windrow/base/parallel.h"

namespace windrow::line_training {

namespace {

float dot(const float* a, const float* b, size_t size) {
  float sum = 0;
#pragma omp simd reduction(+ : sum)
  for (size_t i = 0; i < size; ++i) sum += a[i] * b[i];
  return sum;
}

struct EdgeDrawer {
  EdgeDrawer(Engine& engine, const OutWeights& out_weights, size_t worker)
      : sampler(engine, out_weights, worker, kLineBatch),
        questions(engine.memory().allocate<KeyValue>(kLineBatch)),
        sources(engine.memory().allocate<Vertex>(kLineBatch)),
        targets(engine.memory().allocate<Vertex>(kLineBatch)) {}

  void draw(const AliasTable& table, size_t count, Random& random) {
    for (size_t i = 0; i < count; ++i) {
      sources[i] = table.draw(random);
      questions[i] = EdgeSampler::draw_question(sources[i], random.next(), i);
    }
    sampler.draw(questions.first(count), targets.data());
  }

  EdgeSampler sampler;
  Buffer<KeyValue> questions;
  Buffer<Vertex> sources;
  Buffer<Vertex> targets;
};

}  // namespace

float step_for(float product, bool is_edge, float rate) {
  const float likelihood = 1 / (1 + std::exp(-std::clamp(product, -20.0F, 20.0F)));
  return rate * ((is_edge ? 1.0F : 0.0F) - likelihood);
}

void Order::train(Vertex source, std::span<const Vertex> others, float rate, float* change) const {
  float* vector = vectors + source * stride;
  std::fill_n(change, size, 0);
  for (size_t i = 0; i < others.size(); ++i) {
    if (i > 0 && (others[i] == others[0] || others[i] == source)) continue;
    float* context = contexts + others[i] * context_stride;
    const float step = step_for(dot(vector, context, size), i == 0, rate);
    for (size_t d = 0; d < size; ++d) change[d] += step * context[d];
    for (size_t d = 0; d < size; ++d) context[d] += step * vector[d];
  }
  for (size_t d = 0; d < size; ++d) vector[d] += change[d];
}

void Order::normalize(Vertex vertex) const {
  float* vector = vectors + vertex * stride;
  const float length = std::sqrt(dot(vector, vector, size));
  if (!std::isfinite(length))
    throw UsageError("the training diverged; lower " + option("learning-rate"));
  for (size_t d = 0; d < size && length > 0; ++d) vector[d] /= length;
}

size_t second_order_size(const LineOptions& options) {
  return options.proximity == Proximity::kFirst    ? 0
         : options.proximity == Proximity::kSecond ? options.dimensions
                                                   : options.dimensions / 2;
}

std::vector<Order> orders_of(const LineOptions& options, float* vectors, size_t stride,
                             float* contexts, size_t context_stride) {
  const size_t second = second_order_size(options);
  const size_t first = options.dimensions - second;
  std::vector<Order> orders;
  if (first > 0) orders.push_back({vectors, stride, vectors, stride, first});
  if (second > 0) orders.push_back({vectors + first, stride, contexts, context_stride, second});
  return orders;
}

uint64_t samples_for(const Engine& engine, const LineOptions& options) {
  return engine.graph().edges == 0
             ? 0
             : options.samples.value_or(1000 * engine.graph().whole_vertices());
}

double noise_weight(double out_weight) {
  const double root = std::sqrt(out_weight);
  return root * std::sqrt(root);
}

void for_each_batch(Engine& engine, const OutWeights& out_weights, const AliasTable& sources,
                    const LineOptions& options, uint64_t samples, uint64_t stream,
                    const std::function<void(size_t, const EdgeBatch&, Random&)>& train) {
  std::vector<EdgeDrawer> drawers;
  while (drawers.size() < engine.workers())
    drawers.emplace_back(engine, out_weights, drawers.size());
  if (samples > engine.vertex_count() / 4) engine.lists(true).decode();
  engine.workspace().progress->begin("training", samples, Progress::Unit::kEdges);
  parallel_for(drawers.size(), divide_up(samples, kLineBatch), [&](size_t worker, uint64_t batch) {
    const uint64_t first = batch * kLineBatch;
    const size_t count = std::min<uint64_t>(kLineBatch, samples - first);
    Random random(options.seed, stream << 48 | batch);
    EdgeDrawer& drawer = drawers[worker];
    drawer.draw(sources, count, random);
    train(worker,
          {drawer.sources.first(count),
           drawer.targets.first(count),
           {options.learning_rate, first, samples}},
          random);
    engine.workspace().progress->advance(count);
  });
}

}  // namespace windrow::line_training
