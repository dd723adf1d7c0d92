#pragma once

#include "windrow/programs/analytics/labels.h"

namespace windrow {

/// Collective. Each rank's `labels` are the components of the edges into its core. This makes them
/// those of the whole graph, for the core. It returns false, and changes nothing, if a rank has no
/// memory for all the components that span parts.
bool join_shared_components(Engine& engine, Labels& labels);

}  // namespace windrow
