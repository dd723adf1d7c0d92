#pragma once

#include "windrow/programs/analytics/labels.h"

namespace windrow {

/// Weakly connected components where the labels do not fit in memory. It reads each edge about
/// once, whatever the graph's diameter.
Labels paged_components(Engine& engine);

}  // namespace windrow
