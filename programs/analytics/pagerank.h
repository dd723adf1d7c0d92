#pragma once

#include <optional>
#include <string>

#include "windrow/engine/results/earlier_result.h"

namespace windrow {

struct Personalization;

struct PageRankOptions {
  double damping = 0.85;
  /// Stop when the changes of all scores in one iteration add up to less than this.
  double tolerance = 1e-7;
  /// Run exactly this many iterations instead.
  std::optional<uint64_t> iterations = {};
  /// Only lets a run resume from a checkpoint that release 0.1 made with this option.
  bool delta = false;
  /// If set, it takes the place of 1/n: at the start, for teleports, and for the score of sinks.
  Personalization* personalization = nullptr;

  /// Throws `UsageError` for values out of range.
  void check() const;
  [[nodiscard]] uint64_t most_iterations() const;
  /// For checkpoints.
  [[nodiscard]] std::string identity() const;
};

struct PageRankResult {
  VertexState<double> scores;
  uint64_t iterations = 0;
  double change = 0;  ///< The sum of the scores' changes in the last iteration.
  bool converged = false;
};

/// PageRank as LDBC Graphalytics defines it: synchronous power iteration from 1/n, with the score
/// of sinks spread over all vertices. Scores add up to 1. With weights, a vertex shares its score
/// in proportion to them, and one whose weights are all 0 is a sink.
///
/// Without `iterations`, it extrapolates to the limit of that iteration where memory allows.
/// It starts from the scores of `earlier` instead, if that is given, and converges to the same.
PageRankResult pagerank(Engine& engine, const PageRankOptions& options = {},
                        const EarlierResult* earlier = nullptr);

}  // namespace windrow
