// Programs with a value on each edge.
#pragma once

#include "windrow/engine/models/sliding_windows.h"
