#pragma once

#include "windrow/programs/communities/level_graph.h"
#include "windrow/programs/communities/places.h"

namespace windrow {

/// The group of each known vertex of a graph. All ranks together have `count` groups.
struct Grouping {
  const Places& known;
  const Vertex* numbers;
  Vertex count;

  Vertex operator[](Vertex vertex) const { return numbers[known[vertex]]; }
  void prefetch(Vertex vertex) const { windrow::prefetch(numbers, known[vertex]); }
};

/// The graph whose vertices are the groups. It has no edges of weight 0.
LevelGraph coarsen(Engine& engine, const Team& team, LevelGraph& graph, const Grouping& groups,
                   uint64_t edges);

}  // namespace windrow
