#pragma once

#include <atomic>

#include "windrow/base/error.h"

namespace windrow {

/// Set it, from a signal handler if need be, to make running jobs unwind.
inline std::atomic<bool> interrupt_requested{false};

/// Whether the jobs that this thread starts do so. Its workers inherit it.
inline thread_local bool heeds_interrupts = true;

/// Long loops call this several times a second.
inline void check_interrupt() {
  if (interrupt_requested.load(std::memory_order_relaxed) && heeds_interrupts) throw Interrupted();
}

}  // namespace windrow
