#pragma once

#include <array>
#include <string>
#include <vector>

#include "windrow/storage/store/store.h"

namespace windrow {

/// The shape of a store's graph, in constant space.
struct GraphProfile {
  /// Class c has the vertices whose degree has c bits: 0, 1, 2 to 3, 4 to 7...
  using Histogram = std::array<uint64_t, 65>;
  struct Hub {
    std::string id;
    uint64_t degree;
  };

  Histogram out_degrees{};
  Histogram in_degrees{};
  std::vector<Hub> hubs;  ///< By falling out-degree.
  /// Runs of shards, each with the shard after it.
  std::vector<size_t> band_ends;
  /// The edges from the vertices of band s into those of band t are `edges[t][s]`.
  std::vector<std::vector<uint64_t>> edges;
};

/// Reads the shards once.
GraphProfile profile_graph(Workspace& workspace, const Store& store);

}  // namespace windrow
