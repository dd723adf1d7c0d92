#pragma once

#include "windrow/engine/engine.h"

namespace windrow {

/// Each vertex's core number: the largest k such that it lies in a subgraph whose vertices all have
/// k or more neighbours there. Ignores direction and loops. Needs 9 bytes for each vertex.
VertexState<uint32_t> kcore(Engine& engine);

}  // namespace windrow
