#pragma once

#include "windrow/programs/analytics/labels.h"

namespace windrow {

/// Weakly connected components, each labelled by its smallest id.
Labels wcc(Engine& engine);

}  // namespace windrow
