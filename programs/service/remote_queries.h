#pragma once

#include "windrow/network/client.h"
#include "windrow/programs/service/query_protocol.h"

namespace windrow {

/// The queries of `LocalQueries`, with the same answers, from the servers of a store or of all its
/// parts. Each question goes to the owner of its vertex. Takes two bytes for each vertex. For one
/// thread.
class RemoteQueries {
 public:
  /// `servers` are in the order of their parts. Throws `NetworkError` unless they are all of one
  /// partition.
  RemoteQueries(std::vector<Address> servers, const NetworkOptions& options);

  Client client;

  /// The first server's.
  [[nodiscard]] const Manifest& manifest() const { return manifest_; }

  std::vector<Id> integer_ids();
  std::vector<std::string> texts(IdIndexes id_indexes);
  std::vector<int64_t> text_id_indexes(const std::vector<std::string>& texts);
  std::vector<int64_t> degrees(bool incoming);
  std::vector<double> push_weights(IdIndexes id_indexes, const PprOptions& options);
  Lists neighbors(IdIndexes id_indexes, bool incoming);
  Lists sample_neighbors(IdIndexes id_indexes, bool incoming, const FanOut& fan_out);
  Lists sample_typed(IdIndexes id_indexes, const FanOut& fan_out);
  [[nodiscard]] TypedWeights typing() const { return {manifest_, manifest_.weighted}; }
  Lists subgraph(IdIndexes id_indexes);
  Lists ppr(IdIndexes id_indexes, const PprOptions& options);
  Lists ppr_from_seeds(IdIndexes id_indexes, std::span<const double> weights,
                       const PprOptions& options);
  Shadows shadow(IdIndexes id_indexes, const PprOptions& options);
  Paths random_walks(IdIndexes id_indexes, const WalkOptions& options);

  /// As `QueryKind::kFeatureShape` gives it. Throws `UsageError` unless all servers have the same.
  std::vector<int64_t> feature_shape();
  /// The rows, one after another.
  std::vector<uint8_t> features(IdIndexes id_indexes);

 private:
  Lists ask_one(size_t server, const QueryRequest& request);
  /// Asks all servers side by side, and merges their lists in the order of `id_indexes`.
  Lists ask_owners(const QuerySettings& settings, IdIndexes id_indexes, IdIndexes among = {},
                   std::span<const uint64_t> type_counts = {});
  /// One item for each vertex, asked for a slice at a time.
  void for_each_slice(const QuerySettings& settings,
                      const std::function<void(std::span<const int64_t>)>& take);
  size_t server_for(QueryKind kind, int64_t id_index);

  Manifest manifest_;
  std::vector<uint16_t> owners_;  // By id index.
};

}  // namespace windrow
