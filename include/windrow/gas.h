// Gather-apply-scatter programs: `gas::run`.
#pragma once

#include <windrow/renamed.h>

#include "windrow/engine/models/gas.h"
