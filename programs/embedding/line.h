#pragma once

#include <optional>

#include "windrow/engine/engine.h"

namespace windrow {

enum class Proximity {
  kBoth,    ///< Half of the dimensions for each.
  kFirst,   ///< Vertices are alike if they are joined.
  kSecond,  ///< Vertices are alike if they have the same neighbours.
};

struct LineOptions {
  uint64_t dimensions = 128;
  Proximity proximity = Proximity::kBoth;
  uint64_t negatives = 5;
  std::optional<uint64_t> samples = {};  ///< Edges to train on. Unset: 1,000 for each vertex.
  double learning_rate = 0.025;          ///< At the start; it falls evenly to nearly 0.
  uint64_t seed = 1;

  /// Throws `UsageError` for values out of range.
  void check() const;
};

/// LINE embeddings (Tang et al.): `dimensions` floats for each vertex, with each order's part of
/// unit length. Edges are drawn in proportion to their weights, and negatives to the out-weight to
/// the power 3/4. Threads update the vectors without locks, so only a run on one thread can be
/// repeated.
Buffer<float> line(Engine& engine, const LineOptions& options = {});

/// The same on several ranks, each of which holds its share of the vectors. On rank 0, `add` gets
/// each vector, in ascending order of id.
void line_on_parts(Engine& engine, const LineOptions& options,
                   const std::function<void(Bytes)>& add);

}  // namespace windrow
