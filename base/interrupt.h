#pragma once

#include <atomic>

#include "windrow/base/error.h"

namespace windrow {

/// Set it, from a signal handler if need be, to make running jobs unwind.
inline std::atomic<bool> interrupt_requested{false};

/// Whether the jobs that this thread starts do so. Its workers inherit it.
inline thread_local bool heeds_interrupts = true;

/// Every `check_interrupt` sets it. Whoever clears it can so tell that a job is still going on.
inline std::atomic<bool> has_pulse{false};

/// The threads that wait for another program to open a named pipe, which may take any time.
inline std::atomic<int> waits_for_pipes{0};

/// Long loops and waits call this several times a second.
inline void check_interrupt() {
  if (!has_pulse.load(std::memory_order_relaxed)) has_pulse.store(true, std::memory_order_relaxed);
  if (interrupt_requested.load(std::memory_order_relaxed) && heeds_interrupts) throw Interrupted();
}

}  // namespace windrow
