// Programs with a value on each edge.
#pragma once

#include <windrow/renamed.h>

#include "windrow/engine/models/sliding_windows.h"
