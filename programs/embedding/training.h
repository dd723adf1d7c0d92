#pragma once

// What LINE on one machine and on several share.
#include "windrow/programs/embedding/line.h"
#include "windrow/programs/sampling/alias_table.h"
#include "windrow/programs/sampling/edge_sampler.h"

namespace windrow::line_training {

/// How far an edge, or a negative sample, moves two vectors whose dot product is `product`.
float step_for(float product, bool is_edge, float rate);

/// The vectors of one order. In the first, a vertex is its own context.
struct Order {
  float* vectors;
  size_t stride;
  float* contexts;
  size_t context_stride;
  size_t size;

  /// One step of gradient descent. `others` are the edge's target and then the negatives.
  void train(Vertex source, std::span<const Vertex> others, float rate, float* change) const;
  void normalize(Vertex vertex) const;
};

/// The dimensions that have a context of their own.
size_t second_order_size(const LineOptions& options);
std::vector<Order> orders_of(const LineOptions& options, float* vectors, size_t stride,
                             float* contexts, size_t context_stride);

uint64_t samples_for(const Engine& engine, const LineOptions& options);
/// A vertex is a negative sample in proportion to this: its out-weight to the power of 3/4.
double noise_weight(double out_weight);

/// The learning rate for the i-th edge of a batch.
struct Rate {
  double initial;
  uint64_t first;
  uint64_t samples;

  float operator()(size_t i) const {
    return static_cast<float>(
        initial *
        std::max(1 - static_cast<double>(first + i) / static_cast<double>(samples), 1e-4));
  }
};

struct EdgeBatch {
  std::span<const Vertex> sources;
  std::span<const Vertex> targets;  ///< `kNoVertex` for no edge.
  Rate rate;
};

inline constexpr size_t kLineBatch = 1 << 16;
/// What `for_each_batch` takes for each thread.
inline constexpr uint64_t kDrawingCost =
    kLineBatch * (sizeof(KeyValue) + 2 * sizeof(Vertex) + EdgeSampler::kBytesPerQuestion);

/// Draws `samples` edges, and has the threads train on them in batches. Each `stream` draws others.
void for_each_batch(Engine& engine, const OutWeights& out_weights, const AliasTable& sources,
                    const LineOptions& options, uint64_t samples, uint64_t stream,
                    const std::function<void(size_t worker, const EdgeBatch&, Random&)>& train);

}  // namespace windrow::line_training
