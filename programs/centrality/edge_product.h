#pragma once

#include "windrow/engine/distributed/halo_update.h"
#include "windrow/engine/models/gather.h"

namespace windrow {

using VertexVector = VertexState<double>;

/// Multiplies a vector by the graph's matrix: each vertex adds up weight × value over its in-edges.
/// It is the scan of PageRank, and works on paged vectors and on ranks.
class EdgeProduct {
 public:
  /// `input` is what each call multiplies. It may be swapped with another vector in between.
  EdgeProduct(Engine& engine, VertexVector& input)
      : engine_(engine), input_(input), halo_(engine, sizeof(double)) {
    if (halo_.has_receivers()) engine.placement().add_owned(owned_.emplace(engine.frontier()));
  }

  /// Sets `output` to `factor` × the product + `own` × the input + `constant`.
  void apply(VertexVector& output, double factor, double own = 0, double constant = 0);

 private:
  Engine& engine_;
  VertexVector& input_;
  HaloUpdate halo_;
  std::optional<Frontier> owned_;
  std::optional<Gather<double, double>> gather_;
};

/// Some sums over all vertices, for `Engine::for_each_vertex`.
template <size_t kCount>
struct VertexSums {
  std::array<double, kCount> values;

  VertexSums operator+(VertexSums other) const {
    for (size_t i = 0; i < kCount; ++i) other.values[i] += values[i];
    return other;
  }
};

}  // namespace windrow
