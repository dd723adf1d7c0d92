#pragma once

#include "windrow/programs/ppr/ppr.h"
#include "windrow/programs/sampling/neighborhoods.h"

namespace windrow {

/// A small graph around each root.
struct RootedSubgraphs {
  EdgeLists members;  ///< For each root: its id index, and then those of the others.
  EdgeLists edges;    ///< As `induced_subgraphs` gives them.
};

/// ShaDow (Zeng et al.): the subgraph that a root and its `options.top` highest personalized
/// PageRanks induce. `vertices` has the vertex of each id index.
RootedSubgraphs shadow_subgraphs(Engine& engine, Ppr& ppr, const VertexTable& vertices,
                                 std::span<const Vertex> roots, const PprOptions& options,
                                 const MissingVisitor& missing = {});

struct SampledEdge {
  uint32_t root;  ///< Its position.

  uint32_t hop;  ///< From 1.
  Vertex source;
  Vertex target;
};

/// For each root on its own: samples `counts[0]` of its out-edges, then `counts[1]` of each vertex
/// that this reached for the first time, and so on. `numbers` has that of each root. The
/// edges are in order of root, and then of hop. Thread-safe for different workers, once the lists
/// are open.
std::vector<SampledEdge> sample_hops(Engine& engine, size_t worker, const VertexTable& degrees,
                                     std::span<const Vertex> roots,
                                     std::span<const uint64_t> numbers,
                                     std::span<const uint64_t> counts, uint64_t seed);

}  // namespace windrow
