#pragma once

#include <string_view>

#include "windrow/engine/features/row_gather.h"

namespace windrow {

/// How a vertex combines w × x over its in-edges, where x is the source's row and w the edge's
/// weight or 1. A vertex without in-edges gets zeros, except from `kGcn`.
enum class Aggregation {
  kSum,
  kMean,  ///< The sum, over the sum of the weights.
  kMax,
  kMin,
  kGcn,  ///< The sum with self-loops and symmetric normalisation (Kipf and Welling, 2017).
};
inline constexpr const char* kAggregationNames = "sum|mean|max|min|gcn";

/// One hop of an aggregation on one graph.
class Aggregator {
 public:
  /// `weights` counts only if the engine is `weighted`. All but a sum scan the graph here. Throws
  /// `InputError` for weights that the aggregation cannot use.
  Aggregator(Engine& engine, Aggregation aggregation, size_t value_size, bool weights = true);

  /// A share of each result that is the vertex's row of `start` instead.
  struct Teleport {
    double share;
    const VertexMatrix* start;
  };

  /// All matrices have one shape and the same panels.
  void apply(const VertexMatrix& from, VertexMatrix& to, Teleport teleport = {}) const;

  /// Multiplies by the transpose, which takes a gradient back. Not for a maximum or a minimum.
  void apply_transposed(Engine& reversed, const VertexMatrix& from, VertexMatrix& to) const;

 private:
  template <class T>
  void find_factors();
  template <class T>
  void run(Engine& graph, bool transposed, const VertexMatrix& from, VertexMatrix& to,
           Teleport teleport) const;

  Engine& engine_;
  Aggregation aggregation_;
  size_t value_size_;
  bool weights_;
  // For each vertex, what scales its result; for `kGcn`, then the weight that its loop lacks.
  std::optional<VertexMatrix> factors_;
};

}  // namespace windrow
