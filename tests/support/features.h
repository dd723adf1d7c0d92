#pragma once

#include <vector>

#include "support/graphs.h"
#include "windrow/programs/gnn/aggregate.h"

namespace windrow::test {

/// A row for each vertex, in ascending order of id.
struct Features {
  size_t columns;
  std::vector<double> values;

  /// Values from 1 to 2, so that no sum cancels.
  static Features random(Random& random, size_t rows, size_t columns);
  [[nodiscard]] std::string npy() const;
};

/// `aggregate` by its definition, for options without `keep_hops`.
std::vector<double> plain_aggregate(const PlainGraph& graph, const Features& features,
                                    const AggregateOptions& options);

}  // namespace windrow::test
