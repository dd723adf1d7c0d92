#pragma once

#include "windrow/programs/service/query_protocol.h"
#include "windrow/storage/input/arrays/feature_file.h"

namespace windrow {

/// Whether `features` has rows only for the core of the part `graph`, and not for all vertices.
/// Throws `InputError` if it has neither.
bool has_core_rows(const FeatureFile& features, const Manifest& graph);

/// The server's side of query_protocol.h, for a store or a part. For one thread.
class QueryService {
 public:
  /// `engine` has the store or part. `roaming` is for the queries that leave a part: the same
  /// engine, or for a divided part one with a directory. `features` may be null. It has a row for
  /// each vertex, or for each that the part owns; else this throws `InputError`.
  QueryService(Engine& engine, Engine& roaming, FeatureFile* features, uint64_t answer_memory);

  /// Safe on any `request`.
  Blob answer(Bytes request);

 private:
  Lists answer_questions(const QueryRequest& request);
  /// The first of the id indexes that fit a reply, if each gives at most `items(id_index)`.
  IdIndexes affordable(const QueryRequest& request,
                       const std::function<uint64_t(int64_t)>& items) const;
  [[nodiscard]] uint64_t most_scores(const PprOptions& options) const;
  Lists features_of(const QueryRequest& request);
  Lists samples_of(const QueryRequest& request);
  Lists walks_of(const QueryRequest& request);
  [[nodiscard]] size_t owner_of(int64_t id_index);
  Vertex feature_row(int64_t id_index);
  LocalQueries& roaming() { return roaming_queries_ ? *roaming_queries_ : queries_; }

  Engine& engine_;
  const VertexDirectory* directory_;
  FeatureFile* features_;
  uint64_t most_items_;
  Pages reserved_;  // Untouched: it stands in the budget for a reply.
  LocalQueries queries_;
  std::optional<LocalQueries> roaming_queries_;  // If those need an engine of their own.
  VertexState<Id> ids_;
  bool has_core_rows_;
  VertexArray<Vertex> feature_rows_;  // By id index, for such rows without a directory.
};

}  // namespace windrow
