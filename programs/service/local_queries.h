#pragma once

#include "windrow/engine/derived/derived_graph.h"
#include "windrow/programs/ppr/ppr.h"
#include "windrow/programs/sampling/neighborhoods.h"
#include "windrow/programs/sampling/walks.h"
#include "windrow/storage/store/text_ids.h"

namespace windrow {

using IdIndexes = std::span<const int64_t>;

/// A list for each question. Unless a query says otherwise, the items are id indexes.
struct Lists {
  std::vector<int64_t> offsets{0};
  std::vector<int64_t> items;
  std::vector<double> values;        ///< One for each item, or none.
  std::vector<double> missing = {};  ///< For scores: the mass that each list misses.
};

/// A small graph around each root; see `RootedSubgraphs`.
struct Shadows {
  Lists members;
  Lists edges;
};

/// A walk that ends early repeats its last vertex.
struct Paths {
  std::vector<int64_t> id_indexes;
  std::vector<int64_t> steps;
};

/// Batched queries in terms of id indexes, with the tables that they have needed so far. They throw
/// `InputError` for an id index that is not there.
class LocalQueries {
 public:
  /// A divided part needs its `directory`, and answers only what stays within its core's edges.
  explicit LocalQueries(Engine& engine, const VertexDirectory* directory = nullptr)
      : engine_(engine), directory_(directory) {}

  std::vector<Id> integer_ids();
  std::vector<std::string> texts(IdIndexes given);
  /// -1 for a text that is no id.
  std::vector<int64_t> text_id_indexes(const std::vector<std::string>& given);
  std::vector<int64_t> degrees(bool incoming);
  /// What epsilon is multiplied by in each vertex's threshold.
  std::vector<double> push_weights(IdIndexes given, const PprOptions& options);

  Lists neighbors(IdIndexes given, bool incoming);
  Lists sample_neighbors(IdIndexes given, bool incoming, const FanOut& fan_out);
  /// The same for in-edges, whose values are as `typing` packs them.
  Lists sample_typed(IdIndexes given, FanOut fan_out);
  [[nodiscard]] TypedWeights typing() const { return {engine_.graph(), engine_.weighted()}; }
  /// Its items are positions in `given`.
  Lists subgraph(IdIndexes given);
  /// Throws `BudgetError` past `most_scores` in all.
  Lists ppr(IdIndexes given, const PprOptions& options, uint64_t most_scores = UINT64_MAX);
  Lists ppr_from_seeds(IdIndexes given, std::span<const double> weights, const PprOptions& options,
                       uint64_t most_scores = UINT64_MAX);
  Shadows shadow(IdIndexes given, const PprOptions& options);
  /// With `numbers`, there is one walk from each source, which has that number.
  Paths random_walks(IdIndexes given, const WalkOptions& options,
                     std::span<const uint64_t> numbers = {});

  // The tables.

  /// The row of the store's ids that has this id index.
  [[nodiscard]] Vertex row_of(int64_t id_index) const;
  Vertex vertex_at(int64_t id_index) { return vertices()[row_of(id_index)]; }
  const VertexTable& id_indexes();
  const VertexTable& vertices();
  const OutWeights& out_weights();
  uint32_t degree(int64_t id_index, bool incoming) {
    return side(incoming).degrees[vertex_at(id_index)];
  }
  uint32_t typed_degree(int64_t id_index) { return typed_side().degrees[vertex_at(id_index)]; }
  /// With each edge turned round. A directed graph is sorted once for each kind of access.
  Engine& reversed(Access access);

  /// Gives the memory of the tables and caches back.
  void release_memory();

 private:
  /// The edges out of each vertex, or those into it.
  struct Side {
    Engine& engine;
    VertexTable degrees;
  };

  Side& side(bool incoming);
  Side& typed_side();
  Ppr& pusher();
  TextIds& text_ids();
  std::vector<Vertex> vertices_at(IdIndexes given);
  Lists with_id_indexes(EdgeLists edges);

  Engine& engine_;
  const VertexDirectory* directory_;
  std::optional<VertexTable> id_indexes_;
  std::optional<VertexTable> vertices_;
  std::optional<OutWeights> out_weights_;
  std::optional<Ppr> ppr_;
  std::optional<TextIds> texts_;
  std::optional<GraphView> reversed_;
  std::unique_ptr<Engine> typed_;
  std::array<std::optional<Side>, 3> sides_;  // Out, in, and in with types.
};

}  // namespace windrow
