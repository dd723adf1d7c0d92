// A vertex holds its share, rank / out-weight, which is what its edges carry; a sink holds its
// rank. Shares are float32 where that is precise enough, which halves the memory traffic.
#include "windrow/programs/pagerank.h"

#include <cmath>

#include "windrow/base/error.h"
#include "windrow/base/stopwatch.h"
#include "windrow/engine/neighbor_sums.h"

namespace windrow {
namespace {

/// The rounding of float32 shares alone can change the ranks by nearly this much.
constexpr double kFinestFloatTolerance = 1e-7;
constexpr size_t kTimedIterations = 1000;

struct Totals {
  double change = 0;
  double sink_rank = 0;

  Totals operator+(const Totals& other) const {
    return {change + other.change, sink_rank + other.sink_rank};
  }
};

/// The change shrinks by the damping factor or more each time, so past this only rounding is left.
uint64_t iteration_limit(const PageRankOptions& options) {
  constexpr double kWithoutDamping = 10000;
  const double enough = std::log(options.tolerance / 2) / std::log(options.damping);
  return options.iterations.value_or(options.damping == 1 ? kWithoutDamping
                                                          : std::clamp(enough, 0.0, 1e9) + 10);
}

template <class Share>
PageRankResult iterate(Engine& engine, const PageRankOptions& options) {
  engine.require_vertex_memory("PageRank", 3 * sizeof(Share));
  const double count = engine.vertex_count();
  auto out = engine.out_weights<Share>();
  auto shares = engine.vertex_array<Share>();
  auto next = engine.vertex_array<Share>();
  NeighborSums sums(engine);

  Totals totals;
  for (Vertex v = 0; v < engine.vertex_count(); ++v) {
    shares[v] = static_cast<Share>(1 / count / (out[v] > 0 ? out[v] : 1));
    totals.sink_rank += out[v] > 0 ? 0 : 1;
  }
  totals.sink_rank /= count;

  PageRankResult result;
  const uint64_t limit = iteration_limit(options);
  if (options.iterations) engine.begin_step("PageRank", limit);
  while (result.iterations < limit && (options.iterations || !result.converged)) {
    ++result.iterations;
    if (!options.iterations) engine.begin_step("iteration " + std::to_string(result.iterations));
    const Stopwatch watch;
    const double damping = options.damping;
    const double base = (1 - damping + damping * totals.sink_rank) / count;
    totals = sums.run(shares, result.iterations < limit,
                      [&](Interval vertices, std::span<const double> sum) {
                        const Share* weight = &out[vertices.begin];
                        const Share* before = &shares[vertices.begin];
                        Share* after = &next[vertices.begin];
                        double change = 0;
                        double sink_rank = 0;
#pragma omp simd reduction(+ : change, sink_rank)
                        for (size_t i = 0; i < sum.size(); ++i) {
                          const double rank = base + damping * sum[i];
                          const Share is_sink = weight[i] > 0 ? 0 : 1;
                          const Share divisor = weight[i] + is_sink;
                          after[i] = static_cast<Share>(rank) / divisor;
                          change += std::abs(after[i] - before[i]) * divisor;
                          sink_rank += rank * is_sink;
                        }
                        return Totals{change, sink_rank};
                      });
    std::swap(shares, next);
    result.change = totals.change;
    result.converged = totals.change < options.tolerance;
    if (result.iterations <= kTimedIterations) result.iteration_seconds.push_back(watch.seconds());
  }

  // Rank in place of share first, so that widening never needs more memory than iterating did.
  next = {};
  for (Vertex v = 0; v < engine.vertex_count(); ++v) shares[v] *= out[v] > 0 ? out[v] : 1;
  out = {};
  result.ranks = engine.vertex_array<double>();
  std::copy(shares.begin(), shares.end(), result.ranks.begin());
  return result;
}

}  // namespace

void check(const PageRankOptions& options) {
  if (!(options.damping >= 0 && options.damping <= 1))
    throw UsageError("--damping must be from 0 to 1");
  if (!(options.tolerance > 0 && std::isfinite(options.tolerance)))
    throw UsageError("--tolerance must be a number above 0");
}

PageRankResult pagerank(Engine& engine, const PageRankOptions& options) {
  check(options);
  engine.require_nonnegative_weights("PageRank");
  if (engine.vertex_count() == 0) return {.ranks = {}, .converged = true, .iteration_seconds = {}};
  const bool precise = engine.weighted() || options.tolerance < kFinestFloatTolerance;
  PageRankResult result =
      precise ? iterate<double>(engine, options) : iterate<float>(engine, options);
  if (!std::isfinite(result.change)) {
    throw InputError(
        "the weights are too large or too small for PageRank's sums; rescale them, or pass "
        "--unweighted");
  }
  return result;
}

}  // namespace windrow
