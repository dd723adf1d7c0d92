#include "windrow/base/parallel.h"

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <thread>

#include "windrow/base/bytes.h"
#include "windrow/base/finally.h"
#include "windrow/base/interrupt.h"
#include "windrow/base/stopwatch.h"

namespace windrow {
namespace {

/// Adds the step's time to `seconds`.
template <class Step>
std::exception_ptr attempt(double& seconds, const Step& step) {
  const Stopwatch watch;
  const Finally count{[&] { seconds += watch.seconds(); }};
  try {
    step();
    return nullptr;
  } catch (...) {
    return std::current_exception();
  }
}

/// Waits a moment for `ready` without sleeping. Most turns come sooner than a thread wakes.
template <class Ready>
void spin_until(const Ready& ready) {
  constexpr double kSeconds = 300e-6;
  for (const Stopwatch watch; !ready() && watch.seconds() < kSeconds;) std::this_thread::yield();
}

}  // namespace

void parallel_for(size_t workers, uint64_t items,
                  const std::function<void(size_t, uint64_t)>& body) {
  std::atomic<uint64_t> next = 0;
  // OpenMP ends the threads that a smaller team leaves out, so the team keeps its size.
  run_workers(items > 1 ? workers : items, [&](size_t worker) {
    if (worker >= items) return;
    try {
      for (uint64_t item = next++; item < items; item = next++) {
        check_interrupt();
        body(worker, item);
      }
    } catch (...) {
      next = items;
      throw;
    }
  });
}

void parallel_ranges(size_t workers, uint64_t size, uint64_t piece,
                     const std::function<void(size_t, uint64_t, uint64_t)>& body) {
  if (size <= piece) return size > 0 ? body(0, 0, size) : void();
  parallel_for(workers, divide_up(size, piece), [&](size_t worker, uint64_t item) {
    body(worker, item * piece, std::min(item * piece + piece, size));
  });
}

void Pipeline::run(size_t workers) const {
  std::mutex source_mutex;
  std::atomic<bool> stopped = false;
  uint64_t taken = 0;
  double taking = 0;

  std::mutex sink_mutex;
  std::condition_variable turn_passed;
  std::atomic<uint64_t> committed = 0;
  double committing = 0;
  std::exception_ptr first;

  run_workers(workers, [&](size_t worker) {
    while (true) {
      std::unique_lock source(source_mutex, std::defer_lock);
      spin_until([&] { return source.try_lock(); });
      if (!source.owns_lock()) source.lock();
      if (stopped) return;
      bool got_item = false;
      auto failure = attempt(taking, [&] {
        check_interrupt();
        got_item = take(worker);
      });
      if (!got_item) stopped = true;
      if (!got_item && !failure) return;
      const uint64_t turn = taken++;
      source.unlock();

      double working = 0;
      if (!failure) failure = attempt(working, [&] { work(worker); });

      const auto has_turn = [&] { return committed == turn; };
      spin_until(has_turn);
      if (!has_turn()) {
        std::unique_lock sink(sink_mutex);
        turn_passed.wait(sink, has_turn);
      }
      if (!first) first = failure ? failure : attempt(committing, [&] { commit(worker); });
      if (first) stopped = true;
      const std::lock_guard sink(sink_mutex);
      ++committed;
      turn_passed.notify_all();
    }
  });
  if (workers > 1) parallel_seconds -= std::max(taking, committing);
  if (first) std::rethrow_exception(first);
}

}  // namespace windrow
