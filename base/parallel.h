#pragma once

#include <cstdint>
#include <functional>

namespace windrow {

/// Calls `body(worker)` for each worker in [0, workers): in parallel, but one after another if the
/// caller is a worker itself, so no worker may wait for another to start. Rethrows the first
/// exception.
void run_workers(size_t workers, const std::function<void(size_t worker)>& body);

/// Calls `body(worker, item)` for each item in [0, items), handing items out in order as workers
/// fall idle. Stops early on an exception or an interrupt.
void parallel_for(size_t workers, uint64_t items,
                  const std::function<void(size_t worker, uint64_t item)>& body);

/// Parallel work between a sequential source and a sequential sink. A worker carries one item
/// through all three stages, so the item lives in that worker's own buffers.
struct Pipeline {
  /// Fetches the next item, or returns false at the end. One worker at a time.
  std::function<bool(size_t worker)> take;
  /// Runs in parallel.
  std::function<void(size_t worker)> work;
  /// One worker at a time, in the order of `take`.
  std::function<void(size_t worker)> commit;

  /// Of several failures, throws that of the earliest item.
  void run(size_t workers) const;
};

}  // namespace windrow
