#pragma once

// What a client asks of a server's `Service::kQueries`. Each id index of a request is a question,
// and the reply has a list for each of the first so many that fit the server's budget.
#include "windrow/network/message.h"
#include "windrow/programs/service/local_queries.h"

namespace windrow {

enum class QueryKind : uint64_t {
  kManifest,      ///< One list: its text, as `append_bytes` writes it. Takes no id indexes.
  kFeatureShape,  ///< One list: the kind and width of a value, and the shape of a row; or empty.
  kOwner,
  kId,
  kText,         ///< As `append_bytes` writes it.
  kTextIdIndex,  ///< The questions are the `texts`. A server may know only those of its core.
  kDegree,
  kNeighbors,
  kSample,
  kPpr,
  kSeeds,       ///< One list, from all id indexes.
  kWalk,        ///< The steps, then the path.
  kShadow,      ///< The number of members, the members, their numbers of edges, then those edges.
  kFeatures,    ///< As `append_bytes` writes it.
  kPushWeight,  ///< The bits of a double.
  kTypedSample,
};

/// Whether only the server that owns an id index can answer for it.
inline bool goes_to_owner(QueryKind kind) {
  return kind >= QueryKind::kId && kind != QueryKind::kTextIdIndex;
}

/// Any bytes are a valid one.
struct QuerySettings {
  QueryKind kind = QueryKind::kManifest;
  uint64_t incoming = 0;
  uint64_t by_weight = 0;       ///< Sampling is, or epsilon.
  uint64_t count = UINT64_MAX;  ///< A fan-out, a walk's length, or the top scores.
  uint64_t seed = 0;
  std::array<double, 2> reals = {};  ///< Alpha and epsilon, or p and q.
  uint64_t replace = 0;

  static QuerySettings of(QueryKind kind, const PprOptions& options) {
    return {.kind = kind,
            .by_weight = options.per_edge ? 0U : 1U,
            .count = options.top.value_or(UINT64_MAX),
            .reals = {options.alpha, options.epsilon}};
  }
  [[nodiscard]] PprOptions ppr() const {
    return {.alpha = reals[0],
            .epsilon = reals[1],
            .top = count == UINT64_MAX ? std::nullopt : std::optional(count),
            .per_edge = by_weight == 0};
  }
};

struct QueryRequest {
  QuerySettings settings;
  std::vector<int64_t> id_indexes = {};
  std::vector<uint64_t> numbers = {};  ///< What seeds each question; for `kSeeds`, a weight's bits.
  std::vector<std::string> texts = {};
  /// For `kNeighbors`: if there are any, only these are wanted as neighbours. They ascend.
  std::vector<int64_t> among = {};
  /// For `kTypedSample`; see `FanOut`.
  std::vector<uint64_t> type_counts = {};

  [[nodiscard]] Blob pack() const;
  /// Safe on any bytes.
  static QueryRequest unpack(Bytes bytes);
};

/// Keeps the items that are among the ascending `wanted`; all if there are none.
Lists only_among(std::span<const int64_t> wanted, Lists lists);

Blob pack_lists(const Lists& lists);
/// Safe on any bytes.
Lists unpack_lists(Bytes bytes);

/// Adds a list that holds the size of `bytes`, and then those.
void append_bytes(Lists& lists, Bytes bytes);
Bytes bytes_in(const Lists& lists, size_t list);
std::span<const int64_t> items_of(const Lists& lists, size_t list);

Lists flatten(const Shadows& shadows);
Shadows unflatten(const Lists& lists);

}  // namespace windrow
