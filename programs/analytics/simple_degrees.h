#pragma once

#include "windrow/engine/engine.h"

namespace windrow {

/// Each vertex's number of neighbours other than itself, in a graph without repeated edges.
template <class Degree>
void read_simple_degrees(Engine& graph, VertexState<Degree>& degrees);

}  // namespace windrow
