#pragma once

#include <algorithm>
#include <bit>

#include "windrow/programs/ppr/ppr.h"

namespace windrow {

// What pushing over adjacency lists and pushing by scans share, so that they give the same scores.
// Both go in rounds: all residuals above their thresholds are taken at once, and then passed on.
// Masses are counted in units of epsilon.

/// A vertex that was never pushed gets a score if its residual is above this.
inline constexpr float kListedResidual = 16;

/// The out-weight, rounded down to the upper half of a float so that it fits beside a residual.
inline uint16_t packed_threshold(double out_weight) {
  if (out_weight == 0) return 0;
  // Any lower, and a residual could stop shrinking by underflow before it got there.
  constexpr double kLowest = 1e-25;
  const auto rounded = static_cast<float>(std::clamp(out_weight, kLowest, 1e30));
  return static_cast<uint16_t>(
      (std::bit_cast<uint32_t>(rounded) - (rounded > out_weight ? 1 : 0)) >> 16);
}

inline float unpacked_threshold(uint16_t packed) {
  return std::bit_cast<float>(uint32_t{packed} << 16);
}
inline float threshold_for(double out_weight) {
  return unpacked_threshold(packed_threshold(out_weight));
}

struct PushProblem {
  const PprOptions& options;
  const OutWeights& out_weights;
  const OutWeights& thresholds;  ///< In units of epsilon: the out-weights, or the out-degrees.
  const VertexTable& id_indexes;

  /// What arrives at the seeds in all for each unit that is sent there: the share of a seed that is
  /// a sink comes back again and again. `seeds` are distinct, and their weights add up to 1.
  [[nodiscard]] double teleport_gain(std::span<const Seed> seeds) const {
    double moving = 0;
    for (const Seed& seed : seeds) moving += seed.is_sink ? 0 : seed.weight;
    return 1 / (options.alpha + (1 - options.alpha) * moving);
  }

  [[nodiscard]] double score_of(double mass) const {
    return std::min(mass * options.alpha * options.epsilon, 1.0);
  }
  [[nodiscard]] double missing_beside(double total_mass) const { return 1 - score_of(total_mass); }
};

inline bool is_better(const Score& a, const Score& b) {
  return a.value != b.value ? a.value > b.value : a.id_index < b.id_index;
}

/// Keeps the `top` best of the scores from `first` on, in no order.
inline void keep_best(std::vector<Score>& scores, size_t first, uint64_t top) {
  if (scores.size() - first <= top) return;
  std::nth_element(scores.data() + first, scores.data() + first + top,
                   scores.data() + scores.size(), is_better);
  scores.resize(first + top);
}

/// Answers one query with passes over all vertices and edges.
void push_by_scans(Engine& engine, const PushProblem& problem, std::span<const Seed> seeds,
                   const MissingVisitor& missing,
                   const std::function<void(std::span<const Score>)>& visit);

}  // namespace windrow
