// Scans and fetches give an edge's weight, and not its type. Work that needs types runs on a copy
// of the graph whose weights hold them.
#pragma once

#include <bit>
#include <memory>

#include "windrow/engine/derived/derived_graph.h"

namespace windrow {

/// How a double holds an edge's type and weight. The type takes the weight's lowest bits, which
/// leaves a weight more digits than a float has.
class TypedWeights {
 public:
  TypedWeights(const Manifest& graph, bool weighted)
      : weighted_(weighted), mask_(std::bit_ceil(graph.edge_types.size()) - 1) {}

  [[nodiscard]] double pack(double weight, EdgeType type) const {
    return weighted_ ? std::bit_cast<double>((std::bit_cast<uint64_t>(weight) & ~mask_) | type)
                     : type;
  }
  [[nodiscard]] EdgeType type_of(double packed) const {
    return static_cast<EdgeType>(weighted_ ? std::bit_cast<uint64_t>(packed) & mask_
                                           : static_cast<uint64_t>(packed));
  }
  [[nodiscard]] double weight_of(double packed) const {
    return weighted_ ? std::bit_cast<double>(std::bit_cast<uint64_t>(packed) & ~mask_) : 1;
  }

 private:
  bool weighted_;
  uint64_t mask_;
};

/// A copy in scratch files with such weights. With `Access::kFetch`, its adjacency lists are the
/// in-edges. Otherwise its scans are those of the graph. On several ranks it is a collective.
std::unique_ptr<Engine> typed_in_edges(Engine& engine, TypedWeights typing, Access access);

}  // namespace windrow
