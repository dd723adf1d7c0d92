#pragma once

#include <cstdlib>

namespace windrow {

inline void require(bool condition) {
  if (!condition) std::abort();
}

}  // namespace windrow
