#pragma once

#include "windrow/engine/engine.h"

namespace windrow {

struct Triangles {
  VertexState<uint64_t> counts;  ///< Of the triangles that each vertex is in.
  uint64_t total = 0;
};

// Both ignore loops, and need 17 bytes for each vertex, and 5 more for each thread.

/// Ignores direction.
Triangles triangles(Engine& engine);

/// The local clustering coefficient as LDBC Graphalytics defines it: with N the set of a vertex's
/// in- and out-neighbours, the directed edges inside N over |N| (|N| - 1); 0 if |N| < 2.
VertexState<double> lcc(Engine& engine);

}  // namespace windrow
