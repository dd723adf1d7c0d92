#pragma once

#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "windrow/storage/input/edge_reader.h"
#include "windrow/storage/repeats.h"
#include "windrow/storage/store/store_builder.h"
#include "windrow/storage/store/write/intervals.h"

namespace windrow {

/// How vertices are numbered inside the store. It changes speed and size, never a result.
enum class VertexOrder {
  kAuto,    ///< `kInput` if a third of the edges join nearby ids, else `kDegree`.
  kDegree,  ///< By falling class of degree; within a class, by id.
  kInput,   ///< By id.
  kMetis,   ///< By the parts that METIS finds; within a part, as `kAuto`.
};
inline constexpr const char* kOrderNames = "auto|degree|input|metis";

struct ShardOptions {
  std::vector<std::string> inputs;  ///< Files and folders; "-" is standard input.
  ReadOptions reading;
  /// If set, it gives edges or vertices, beside those of `inputs`.
  std::function<void(RecordSink&)> source;
  bool undirected = false;         ///< Even if the format does not say so.
  uint64_t declared_vertices = 0;  ///< The ids below this exist even without an edge.
  std::string vertex_file;         ///< So do those listed here.
  Repeats repeats = Repeats::kLast;
  VertexOrder order = VertexOrder::kAuto;
  bool zstd = false;
  bool replace = false;
  Layout layout;
};

struct ShardReport {
  std::vector<std::string> formats;  ///< As `InputSummary` has them.
  uint64_t input_edges = 0;
  uint64_t merged_repeats = 0;
  uint64_t skipped_lines = 0;
};

/// Turns edge lists into the store `path`, within the workspace's memory whatever their size.
/// The store appears whole or not at all.
ShardReport shard(Workspace& workspace, const ShardOptions& options, const std::string& path);

/// The same, into a builder such as one of scratch files.
ShardReport shard_into(Workspace& workspace, const ShardOptions& options, StoreBuilder& builder);

}  // namespace windrow
