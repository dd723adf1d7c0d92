#pragma once

#include <atomic>

#include "windrow/base/error.h"

namespace windrow {

/// Set it, from a signal handler if need be, to make running jobs unwind.
inline std::atomic<bool> interrupt_requested{false};

/// Long loops call this several times a second.
inline void check_interrupt() {
  if (interrupt_requested.load(std::memory_order_relaxed)) throw Interrupted();
}

}  // namespace windrow
