#pragma once

#include <optional>

#include "windrow/base/random.h"
#include "windrow/engine/derived/typed_edges.h"
#include "windrow/engine/queries/sources.h"

namespace windrow {

/// A list of edges for each question, stored one after another. Its memory is outside the budget.
struct EdgeLists {
  std::vector<uint64_t> offsets{0};
  std::vector<Vertex> targets;
  std::vector<double> weights;  ///< Empty unless the engine is `weighted`.

  [[nodiscard]] std::span<const Vertex> of(size_t list) const {
    return std::span(targets).subspan(offsets[list], offsets[list + 1] - offsets[list]);
  }
};

// Each of these fetches an adjacency list once, however often and in whatever order it is asked
// for.

/// The out-edges of each vertex.
EdgeLists neighbors(Engine& engine, std::span<const Vertex> vertices);

struct FanOut {
  uint64_t count = 0;
  bool by_weight = false;  ///< Edges are then drawn in proportion to their weights, and never at 0.
  uint64_t seed = 1;
  /// A sample depends on the seed and on its stream alone. If there are none, a question's stream
  /// is its position.
  std::span<const uint64_t> streams = {};
  /// The calling worker, which then does all the work. Others may sample at the same time.
  std::optional<size_t> worker = {};
  /// Edges are drawn with replacement, unless the count is `kAll` or more.
  bool replace = false;
  /// Set if the graph's weights are `TypedWeights`. The result then has those too.
  std::optional<TypedWeights> typing = {};
  /// For such a graph, in place of `count`: a count for each type of edge.
  std::span<const uint64_t> type_counts = {};

  static constexpr uint64_t kAll = uint64_t{1} << 63;
  static constexpr uint64_t kMostWithReplacement = 1'000'000;

  /// The most edges that a vertex of this degree gets.
  [[nodiscard]] uint64_t most_of(uint64_t degree) const;

  [[nodiscard]] Random random_for(size_t question) const {
    return Random(seed, streams.empty() ? question : streams[question]);
  }
};

/// For each vertex, `count` of its out-edges; without replacement, all if it has no more.
/// `degrees` has the number of out-edges of each vertex.
EdgeLists sample_neighbors(Engine& engine, const VertexTable& degrees,
                           std::span<const Vertex> vertices, const FanOut& fan_out);

/// The subgraphs that some sets of distinct vertices induce. For each member of each set: its edges
/// to members of that set, whose targets are positions in the set.
EdgeLists induced_subgraphs(Engine& engine, const EdgeLists& sets);

}  // namespace windrow
