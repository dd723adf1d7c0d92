#pragma once

#include "support/graphs.h"

/// Textbook algorithms on a `PlainGraph`. Vertices and labels are positions in ascending id order.
namespace windrow::test::reference {

using Neighbors = std::vector<std::set<size_t>>;

std::vector<double> pagerank(const PlainGraph& graph, double damping, int iterations);
std::vector<double> distances(const PlainGraph& graph, size_t source, bool weighted);
std::vector<Vertex> weak_components(const PlainGraph& graph);
std::vector<Vertex> strong_components(const PlainGraph& graph);
std::vector<Vertex> propagated_labels(const PlainGraph& graph, bool directed, int iterations);

/// Without direction and loops.
Neighbors simple_neighbors(const PlainGraph& graph);
std::vector<uint32_t> cores(const PlainGraph& graph);
std::vector<uint64_t> triangles(const PlainGraph& graph);
std::vector<double> clustering(const PlainGraph& graph);

double modularity(const PlainGraph& graph, const ShardOptions& options,
                  const std::vector<Vertex>& labels);

}  // namespace windrow::test::reference
