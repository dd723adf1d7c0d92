// Programs that spread from a frontier: `Traversal`.
#pragma once

#include <windrow/renamed.h>

#include "windrow/engine/models/traversal.h"
