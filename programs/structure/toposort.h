#pragma once

#include "windrow/engine/engine.h"

namespace windrow {

/// For a directed graph on one machine. It saves no checkpoint.
bool has_cycle(Engine& engine);

}  // namespace windrow
