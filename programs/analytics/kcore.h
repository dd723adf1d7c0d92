#pragma once

#include "windrow/engine/engine.h"

namespace windrow {

/// The vertices whose core number is `k` or more.
Frontier core_members(Engine& engine, uint64_t k);

}  // namespace windrow
