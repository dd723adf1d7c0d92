#pragma once

#include "windrow/storage/partition/link_graph.h"

namespace windrow {

// Steps of partitioning that sweep the graph, and keep a few numbers for each vertex.

/// No part's load passes the mean by more than this factor, unless single vertices are too heavy.
inline constexpr double kLargestImbalance = 1.03;

/// Consecutive ids of `store`, whose graph this is. Only a blend of the two loads can be equal.
Buffer<Group> split_by_range(const LinkGraph& graph, const Store& store, size_t parts);

/// Each vertex joins the part with most of its neighbours, weighed by the room there (Stanton and
/// Kliot's LDG), in several passes that each see the one before (Nishimura and Ugander). Each
/// class of degrees has its own room, or the first part would fill up with hubs.
/// The first pass sees `groups`, if there are any.
Buffer<Group> split_by_stream(const LinkGraph& graph, size_t parts, Buffer<Group> groups = {});

/// Moves vertices to where more of their neighbours are, and out of parts that are too heavy.
void refine(const LinkGraph& graph, size_t parts, std::span<Group> groups);

struct Clustering {
  Buffer<Vertex> clusters;  ///< Of each vertex, from 0.
  Vertex count = 0;
};

/// Label propagation in which no cluster grows past `largest_share` (Meyerhenke, Sanders and
/// Schulz).
Clustering find_clusters(const LinkGraph& graph, double largest_share);

}  // namespace windrow
