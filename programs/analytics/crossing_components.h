#pragma once

#include "windrow/programs/analytics/labels.h"

namespace windrow {

/// Collective: labels strong components, of which the ranks have found pieces. `inner` has edges
/// within this rank's core, and `roots` a vertex of each of their components. `cut_ends` has both
/// ends of each edge that leaves the core and may lie on a cycle. It is changed.
Labels join_crossing_components(Engine& engine, std::unique_ptr<Engine> inner, Frontier& cut_ends,
                                VertexArray<Vertex> roots);

}  // namespace windrow
