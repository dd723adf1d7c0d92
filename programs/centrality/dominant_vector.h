#pragma once

#include "windrow/programs/centrality/convergence.h"
#include "windrow/programs/centrality/edge_product.h"

namespace windrow {

/// A matrix without negative entries.
struct VertexOperator {
  std::string program;
  /// Sets `output` to `factor` × the product with the caller's vector + `own` × that vector.
  std::function<void(VertexVector& output, double factor, double own)> apply;
  bool is_symmetric = false;
  /// Whether no eigenvalue is negative or complex.
  bool is_positive = false;
  /// Whether some power of it is 0, as for a graph without a cycle.
  bool fades = false;
};

struct DominantValue {
  /// 0 if the products fade away, as on a graph without a cycle.
  double value = 0;
  uint64_t products = 0;
};

/// A vector for the search below or for its caller. It is paged unless that leaves room to page all
/// the others.
VertexVector make_search_vector(Engine& engine);

/// Turns `vector`, which `matrix` multiplies, into the eigenvector of the largest eigenvalue, with
/// length 1. Of several, it is the one that power iteration reaches from equal values. The largest
/// entries of the matrix should be about 1. Throws `InputError` if it does not converge.
DominantValue find_dominant_vector(Engine& engine, const VertexOperator& matrix,
                                   const Convergence& until, VertexVector& vector);

/// What scales the heaviest edge to 1.
inline double weight_scale(const Engine& engine) {
  return engine.weighted() && engine.graph().weights.most > 0 ? 1 / engine.graph().weights.most : 1;
}

}  // namespace windrow
