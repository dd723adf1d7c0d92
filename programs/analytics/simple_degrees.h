#pragma once

#include "windrow/engine/engine.h"

namespace windrow {

/// Each vertex's number of neighbours other than itself, in a graph without repeated edges.
VertexState<uint32_t> simple_degrees(Engine& graph);

}  // namespace windrow
