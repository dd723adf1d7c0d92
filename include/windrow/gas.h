// Gather-apply-scatter programs: `gas::run`.
#pragma once

#include "windrow/engine/models/gas.h"
