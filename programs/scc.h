#pragma once

#include "windrow/programs/labels.h"

namespace windrow {

/// Strongly connected components, each labelled by its smallest id. Needs 30 bytes for each vertex.
Labels scc(Engine& engine);

}  // namespace windrow
