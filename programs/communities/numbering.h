// Between two levels: which vertices a rank knows, and the numbers of the next level's vertices.
#pragma once

#include "windrow/programs/communities/level_graph.h"
#include "windrow/programs/communities/places.h"

namespace windrow {

/// The vertices that this rank knows: those of its own stretches, and their neighbours. If those
/// are over half of the graph and memory is ample, it knows all.
Places known_vertices(Engine& engine, const Team& team, const LevelGraph& graph);

/// Collective: numbers the different `labels` of all ranks, which are below `bound`, from 0 in
/// their order. Returns how many there are.
Vertex renumber(Engine& engine, const Team& team, Vertex bound, std::span<Vertex> labels);

/// Collective: labels each known vertex with the smallest vertex of its *piece*. A piece is what
/// the edges inside a community connect.
void label_pieces(Engine& engine, const Team& team, const LevelGraph& graph, const Places& known,
                  const Vertex* communities, std::span<Vertex> labels);

}  // namespace windrow
