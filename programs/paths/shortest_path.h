#pragma once

#include "windrow/programs/paths/distances.h"
#include "windrow/storage/io/spill_stack.h"

namespace windrow {

struct PathStop {
  Vertex vertex;
  double distance;
};

/// A shortest path from the origin to `target`, with its start on top; empty if there is none. It
/// is the path that `find_predecessors` gives.
template <class Value>
SpillStack<PathStop> shortest_path(Engine& engine, const Origin& origin, Vertex target);

}  // namespace windrow
