#pragma once

#include "windrow/engine/queries/sources.h"

namespace windrow {

struct WalkOptions {
  static constexpr uint64_t kLongest = 100000;

  uint64_t length = 80;  ///< In steps, so a walk has one vertex more.
  uint64_t walks = 1;    ///< From each source.
  // node2vec: an edge back to the vertex before counts 1/p, one to a vertex that that one has an
  // edge to counts 1, and any other 1/q.
  double p = 1;
  double q = 1;
  uint64_t seed = 1;

  /// Throws `UsageError` for values out of range.
  void check() const;
};

/// Gets whole walks in their order, as id indexes, `length + 1` places for each. A walk that met a
/// sink is padded with `kNoVertex`.
using WalkVisitor = std::function<void(std::span<const Vertex>)>;

/// Random walks along out-edges, in proportion to any weights: one from each source, then the next
/// from each. A walk depends on its number and the seed alone. Each thread moves as many walks as
/// memory holds a step at a time, sorted by vertex, so that they share their reads and decoding.
void random_walks(Engine& engine, const OutWeights& out_weights, const VertexTable& id_indexes,
                  const Sources& sources, const WalkOptions& options, const WalkVisitor& visit);

}  // namespace windrow
