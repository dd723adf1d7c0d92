// Programs that send messages: `pregel::run`.
#pragma once

#include <windrow/renamed.h>

#include "windrow/engine/models/pregel.h"
