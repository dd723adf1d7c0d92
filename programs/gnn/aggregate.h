#pragma once

#include "windrow/programs/gnn/aggregator.h"

namespace windrow {

struct AggregateOptions {
  static constexpr uint64_t kMostKeptHops = 64;

  Aggregation aggregation = Aggregation::kSum;
  uint64_t hops = 1;
  /// The result has the features, then the columns of each hop (SGC, SIGN).
  bool keep_hops = false;
  /// The share of the features in each hop's result (APPNP).
  double teleport = 0;

  /// Throws `UsageError`.
  void check() const;
  [[nodiscard]] RowShape result_for(RowShape features) const {
    return {features.columns * (keep_hops ? hops + 1 : 1), features.value_size};
  }
};

/// Passes `features` along the edges, hop by hop, within the budget whatever their size.
void aggregate(Engine& engine, const RowInput& features, const AggregateOptions& options,
               RowOutput& result);

}  // namespace windrow
