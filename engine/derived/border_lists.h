#pragma once

#include <memory>

#include "windrow/engine/engine.h"

namespace windrow {

/// Collective, for a derived graph on several ranks. Returns a graph with the same vertices, which
/// has the adjacency lists of the border vertices that the lists of `graph` lead to. It leaves out
/// the edges to vertices that this part does not have.
std::unique_ptr<Engine> copy_border_lists(Engine& graph);

}  // namespace windrow
