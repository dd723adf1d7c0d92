#pragma once

#include <cstdint>

#include "windrow/base/bytes.h"

namespace windrow {

/// XXH3, 64 bits.
uint64_t checksum(Bytes bytes, uint64_t seed = 0);

}  // namespace windrow
