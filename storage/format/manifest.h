#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "windrow/storage/graph.h"

namespace windrow {

/// The newest version. Only divided parts have it, so that release 0.1 still opens whole stores.
inline constexpr uint64_t kFormatVersion = 2;
inline constexpr const char* kManifestName = "manifest.json";

inline constexpr std::array<std::string_view, 3> kIdTypeNames{"int64", "uint64", "text"};

/// The widest interval that the format allows.
inline constexpr Vertex kWidestInterval = 1 << 16;

/// The files of a store; docs/format.md describes them.
enum class StoreFile {
  kShards,
  kLists,
  kIds,
  kVertices,
  kIdIndexes,
  kDegrees,
  kShardWeights,
  kListWeights,
  kWeightedDegrees,
  kShardTypes,
  kListTypes,
  kTexts,
  kOwners,
  kReaders,
  kShardChanges,
  kListChanges,
  kLog,
  kWholeVertices,
  kWholeIdIndexes,
  kBorderVertices,
  kBorderOwners,
  kBorderHomes,
};
inline constexpr std::array<std::string_view, 22> kStoreFileNames{"shards",
                                                                  "rows",
                                                                  "ids",
                                                                  "vertices",
                                                                  "ranks",
                                                                  "degrees",
                                                                  "shard-weights",
                                                                  "row-weights",
                                                                  "weighted-degrees",
                                                                  "shard-types",
                                                                  "row-types",
                                                                  "texts",
                                                                  "owners",
                                                                  "readers",
                                                                  "shard-changes",
                                                                  "row-changes",
                                                                  "log",
                                                                  "whole-vertices",
                                                                  "id-indexes",
                                                                  "border-vertices",
                                                                  "border-owners",
                                                                  "border-homes"};

/// Two files with a number for each edge, whose blocks run parallel to those of the edges.
struct EdgeColumn {
  StoreFile lists;
  StoreFile shards;
};
inline constexpr EdgeColumn kWeightColumn{StoreFile::kListWeights, StoreFile::kShardWeights};
inline constexpr EdgeColumn kTypeColumn{StoreFile::kListTypes, StoreFile::kShardTypes};

constexpr std::string_view name_of(StoreFile which) {
  return kStoreFileNames[static_cast<size_t>(which)];
}

/// The name of a store file. Each manifest written into a folder has the next generation, and may
/// keep files of earlier ones.
std::string file_name(StoreFile which, uint64_t generation);

/// The folder of a prepared copy (see store/prepared.h) has one of these names, a dot and a hash.
inline constexpr std::array<std::string_view, 2> kPreparedNames{"undirected", "reversed"};
bool is_prepared_name(std::string_view name);

struct FileSummary {
  uint64_t bytes = 0;
  uint64_t blocks = 0;
  uint64_t index_checksum = 0;
  uint64_t generation = 0;
};

/// The edges into one interval.
struct Shard {
  Interval targets;
  uint64_t edges = 0;  ///< In its blocks, which pending changes leave as they are.
  uint64_t first_block = 0;
  uint64_t end_block = 0;
};

struct WeightRange {
  double least = 0;  ///< Of the finite weights; 0 where there is none.
  double most = 0;
  bool finite = true;  ///< No weight is infinite or NaN.
};

/// Finds the `WeightRange` of some weights.
class WeightGauge {
 public:
  void add(double weight) {
    if (!std::isfinite(weight)) {
      finite_ = false;
      return;
    }
    least_ = std::min(least_, weight);
    most_ = std::max(most_, weight);
  }

  void add(const WeightGauge& other) {
    least_ = std::min(least_, other.least_);
    most_ = std::max(most_, other.most_);
    finite_ = finite_ && other.finite_;
  }

  [[nodiscard]] WeightRange range() const {
    return least_ <= most_ ? WeightRange{least_, most_, finite_} : WeightRange{0, 0, finite_};
  }

 private:
  double least_ = HUGE_VAL;
  double most_ = -HUGE_VAL;
  bool finite_ = true;
};

inline constexpr size_t kMostParts = 4096;
/// A stream's graph is cut into so many parts, which are dealt to its ranks.
inline constexpr size_t kStreamParts = 64;

/// What a *divided* part knows beside its `Membership`. Such a part has only its core and its
/// *border*: the other vertices that share an edge with the core. It numbers them from 0, in the
/// order of their *whole numbers*, which are those that one store of the graph gives them.
struct Division {
  uint64_t whole_vertices = 0;
  uint64_t list_edges = 0;                   ///< In the part's own adjacency lists.
  Vertex widest_interval = kWidestInterval;  ///< For any store that is made from the part.
};

/// A store's place in a partition of a graph.
struct Membership {
  uint64_t part = 0;
  uint64_t parts = 1;
  uint64_t partition = 0;  ///< The same in all parts of one partition of one graph.
  uint64_t core = 0;       ///< The vertices that it owns.
  uint64_t halo = 0;       ///< The others that have an edge into those.
  /// Unset for a part that has every vertex of the graph, under its whole number.
  std::optional<Division> division = {};
};

/// Changes that are sorted beside the adjacency lists and shards, and not yet folded into them.
struct Pending {
  uint64_t changes = 0;
  std::vector<Shard> stored_shards;  ///< As they were written, for the vertices of that time.
  std::vector<uint64_t> block_ends;  ///< For each of today's shards, in `StoreFile::kShardChanges`.
  /// The `fingerprint`s of the latest earlier graphs to which the changes have only added.
  std::vector<std::string> ancestors;
};

/// How far a stream has written its events into a store.
struct StreamMark {
  uint64_t stream = 0;  ///< A random number, which its checkpoints have too.
  uint64_t offset = 0;
  uint64_t digest = 0;  ///< Of its lines so far.
};
inline constexpr size_t kMostStreamMarks = 64;

/// What a store holds. Counts and intervals include its pending changes.
struct Manifest {
  uint64_t generation = 0;
  uint64_t vertices = 0;
  uint64_t edges = 0;  ///< An undirected edge counts once.
  uint64_t self_loops = 0;
  bool directed = true;
  bool weighted = false;
  bool zstd = false;
  IdType id_type = IdType::kSigned;
  std::string order;    ///< How vertices were numbered.
  std::string repeats;  ///< What became of repeated edges.
  WeightRange weights;
  std::vector<std::string> edge_types;  ///< Their names; none if edges have no type.
  uint64_t block_size = kBlockSize;
  std::vector<Shard> shards;
  std::map<StoreFile, FileSummary> files;
  /// If set, its adjacency lists and shards have only the edges out of and into its core. The
  /// counts of edges above are those of the whole graph.
  std::optional<Membership> membership;
  std::optional<Pending> pending;
  std::vector<StreamMark> streams;  ///< The latest is last.

  [[nodiscard]] const std::vector<Shard>& stored_shards() const {
    return pending ? pending->stored_shards : shards;
  }
  /// The blocks of adjacency lists and shards have vertices below this.
  [[nodiscard]] uint64_t stored_vertices() const {
    if (!pending) return vertices;
    return pending->stored_shards.empty() ? 0 : pending->stored_shards.back().targets.end;
  }

  /// Edges as stored: an undirected one in both directions, a loop once.
  [[nodiscard]] uint64_t arcs() const { return directed ? edges : 2 * edges - self_loops; }

  [[nodiscard]] bool is_divided() const { return membership && membership->division; }
  [[nodiscard]] uint64_t format_version() const { return is_divided() ? kFormatVersion : 1; }
  /// Of the whole graph, also if this is a part.
  [[nodiscard]] uint64_t whole_vertices() const {
    return is_divided() ? membership->division->whole_vertices : vertices;
  }
  /// The adjacency lists have no more edges.
  [[nodiscard]] uint64_t list_edges() const {
    return is_divided() ? membership->division->list_edges : arcs();
  }
  /// Whether the degrees are the lengths of the store's own adjacency lists.
  [[nodiscard]] bool has_own_degrees() const { return !membership || is_divided(); }

  /// The number of values in a column.
  [[nodiscard]] uint64_t length_of(StoreFile column) const;
  /// All values of a column are below this; 0 if they have no bound.
  [[nodiscard]] uint64_t bound_of(StoreFile column) const;

  /// Whether two edges may have the same ends.
  [[nodiscard]] bool has_parallel_edges() const {
    return repeats == "keep" || edge_types.size() > 1;
  }

  /// Those that it has: weights, then types.
  [[nodiscard]] std::vector<EdgeColumn> edge_columns() const;

  [[nodiscard]] bool uses_zstd(StoreFile which) const {
    return zstd || which == StoreFile::kTexts || which == StoreFile::kWholeVertices ||
           which == StoreFile::kWholeIdIndexes;
  }

  /// Appends the shard for the next `width` vertices.
  void add_shard(Vertex width, uint64_t edge_count);
  /// With pending changes: makes `shards` of the stored ones, cut off or followed by empty ones.
  void fit_shards();
};

/// The same for the same graph in the same numbering, wherever and whenever it was sharded.
std::string fingerprint(const Manifest& graph);

std::string serialize(const Manifest& manifest);

/// Checks the text's checksum and that its figures agree. Throws `StoreError`, naming `path`.
Manifest parse_manifest(std::string_view text, const std::string& path);

/// Whether `text` starts as every version's manifest does, whatever follows.
bool looks_like_manifest(std::string_view text);

/// Throws the `StoreError` for a file of a store that is not as it was written.
[[noreturn]] void throw_damaged(const std::string& path, std::string_view cause);

}  // namespace windrow
