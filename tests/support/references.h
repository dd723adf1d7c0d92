#pragma once

#include "support/graphs.h"

/// Textbook algorithms on a `PlainGraph`. Vertices and labels are positions in ascending id order.
namespace windrow::test::reference {

using Neighbors = std::vector<std::set<size_t>>;

/// `shares` are those of the start and of teleports; even ones if there are none.
std::vector<double> pagerank(const PlainGraph& graph, double damping, int iterations,
                             std::vector<double> shares = {});
std::vector<double> distances(const PlainGraph& graph, size_t source, bool weighted);
/// By weight, as NetworkX scales it for these sources. Parallel edges count once. `scaled` is the
/// linear scaling of Geisberger, Sanders and Schultes.
std::vector<double> betweenness(const PlainGraph& graph, const std::vector<size_t>& sources,
                                bool scaled = false);
/// The weights in a minimum spanning forest, ascending.
std::vector<double> spanning_weights(const PlainGraph& graph);
/// The edges of the longest path to each vertex; nothing if there is a cycle.
std::optional<std::vector<size_t>> levels(const PlainGraph& graph);
std::vector<Vertex> weak_components(const PlainGraph& graph);
/// The weak components by the edges that have a weight, and the same label at both ends.
std::vector<Vertex> connected_pieces(PlainGraph graph, const std::vector<Vertex>& labels);
std::vector<Vertex> strong_components(const PlainGraph& graph);
std::vector<Vertex> propagated_labels(const PlainGraph& graph, bool directed, int iterations);

/// Without direction and loops.
Neighbors simple_neighbors(const PlainGraph& graph);
std::vector<uint32_t> cores(const PlainGraph& graph);
std::vector<uint64_t> triangles(const PlainGraph& graph);
std::vector<double> clustering(const PlainGraph& graph);

std::vector<double> out_weights_of(const PlainGraph& graph);
/// Power iteration from the distribution `start`; sinks send their mass to `seeds`.
std::vector<double> exact_ppr(const PlainGraph& graph, const std::vector<double>& seeds,
                              std::vector<double> start, double alpha);
/// How many scores are too high, or too low by more than residuals at their thresholds would bring.
size_t wrong_scores(const PlainGraph& graph, const std::vector<double>& seeds,
                    const std::vector<double>& found, double alpha, double epsilon);

double modularity(const PlainGraph& graph, const ShardOptions& options,
                  const std::vector<Vertex>& labels);

}  // namespace windrow::test::reference
