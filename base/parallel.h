#pragma once

#include <atomic>
#include <cstdint>
#include <functional>

namespace windrow {

/// Calls `body(worker)` for each worker in [0, workers): in parallel, but one after another if the
/// caller is a worker itself, so no worker may wait for another to start. Rethrows the first
/// exception.
void run_workers(size_t workers, const std::function<void(size_t worker)>& body);

/// The same, but in parallel even if the caller is a worker. It is for the source of a `Pipeline`,
/// whose other workers wait meanwhile.
void run_nested_workers(size_t workers, const std::function<void(size_t worker)>& body);

/// Calls `body(worker, item)` for each item in [0, items), handing items out in order as workers
/// fall idle. Stops early on an exception or an interrupt.
void parallel_for(size_t workers, uint64_t items,
                  const std::function<void(size_t worker, uint64_t item)>& body);

/// Calls `body(worker, begin, end)` for pieces of [0, size) that are `piece` long, except the last.
void parallel_ranges(size_t workers, uint64_t size, uint64_t piece,
                     const std::function<void(size_t worker, uint64_t begin, uint64_t end)>& body);

/// Calls `body(index)` for each index in [0, size), where one call is `steps` of a few
/// instructions.
template <class Body>
void parallel_each(size_t workers, uint64_t size, const Body& body, uint64_t steps = 1) {
  parallel_ranges(workers, size, (1 << 15) / steps, [&](size_t, uint64_t begin, uint64_t end) {
    const Body local = body;  // A copy, which the compiler can keep in registers.
    for (uint64_t index = begin; index < end; ++index) local(index);
  });
}

/// The time so far in which this process had work for several threads. A pipeline counts less the
/// time of the longer of its two sequential stages.
inline std::atomic<double> parallel_seconds = 0;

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
