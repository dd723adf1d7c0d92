#pragma once

#include "windrow/engine/engine.h"

namespace windrow {

/// The length of the shortest path from `source` to every vertex; infinity where there is none.
/// Without weights every edge has length 1. Throws `InputError` for negative weights.
VertexState<double> sssp(Engine& engine, Vertex source);

}  // namespace windrow
