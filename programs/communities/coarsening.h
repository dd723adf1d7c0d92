#pragma once

#include "windrow/programs/communities/level_graph.h"

namespace windrow {

/// The graph whose vertices are the `count` groups of the vertices of `graph`. It has no edges of
/// weight 0.
LevelGraph coarsen(Engine& engine, const Team& team, LevelGraph& graph, const Vertex* groups,
                   Vertex count, uint64_t edges);

}  // namespace windrow
