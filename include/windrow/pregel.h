// Programs that send messages: `pregel::run`.
#pragma once

#include "windrow/engine/models/pregel.h"
