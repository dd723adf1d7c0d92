#pragma once

#include "windrow/engine/engine.h"

namespace windrow {

/// Each vertex's number of neighbours other than itself in `graph`, which is `origin` seen as
/// undirected.
template <class Degree>
void read_simple_degrees(Engine& origin, Engine& graph, VertexState<Degree>& degrees);

}  // namespace windrow
