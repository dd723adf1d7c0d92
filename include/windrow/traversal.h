// Programs that spread from a frontier: `Traversal`.
#pragma once

#include "windrow/engine/traversal.h"
