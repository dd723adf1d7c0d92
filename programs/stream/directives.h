// What rank 0 of a stream tells the other ranks. They take the directives in order, and answer
// those that ask for something.
#pragma once

#include "windrow/storage/graph.h"

namespace windrow {

enum class Directive : uint8_t {
  kEdge,      ///< `EdgeNews` follows.
  kVertex,    ///< `VertexNews` follows.
  kFeatures,  ///< A vertex, a count (32 bits), and so many features.
  kSettle,

  kFindEdges,     ///< A count (32 bits) and so many `EdgeKey`. The answer is a `LiveEdge` for each.
  kEdgesOf,       ///< A vertex, and 1 byte for outgoing. The answer is a count and the edges.
  kAllEdges,      ///< A number of vertices. The answer is each source with its count and edges.
  kReadFeatures,  ///< A count (32 bits) and so many vertices. The answer is their rows.

  kPause,    ///< A batch of labels has ended.
  kRebuild,  ///< Go on with the next model.
  /// The manifest's text, 1 byte for weighted, and vertices with their names up to `kNoVertex`.
  /// Then all ranks shard the graph.
  kSnapshot,
  kSnapshotRow,  ///< A label and features, for the next vertex of this rank's part.
  kRelease,      ///< Rank 0's call has ended.
};

struct EdgeKey {
  Vertex source;
  Vertex target;
  uint32_t type;
};

}  // namespace windrow
