#pragma once

#include "windrow/engine/engine.h"

namespace windrow {

using Depth = uint32_t;
inline constexpr Depth kUnreached = UINT32_MAX;

/// Hops from `source` to every vertex along out-edges; `kUnreached` where there is no path.
VertexState<Depth> bfs(Engine& engine, Vertex source);

}  // namespace windrow
