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
  /// `features` may be null. It has a row for each vertex, or for each that the part owns; else
  /// this throws `InputError`. Takes a sixth of the budget for building replies.
  QueryService(Engine& engine, FeatureFile* features, uint64_t answer_memory);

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

  Engine& engine_;
  FeatureFile* features_;
  uint64_t most_items_;
  Pages reserved_;  // Untouched: it stands in the budget for a reply.
  LocalQueries queries_;
  VertexState<Id> ids_;
  VertexArray<Vertex> feature_rows_;  // By id index, if the file has the core's alone.
};

}  // namespace windrow
