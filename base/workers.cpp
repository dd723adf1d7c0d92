// `run_workers` on OpenMP.
#include <omp.h>
#include <pthread.h>

#include <algorithm>
#include <exception>
#include <mutex>
#include <thread>
#include <utility>
#include <vector>

#include "windrow/base/interrupt.h"
#include "windrow/base/machine.h"
#include "windrow/base/parallel.h"
#include "windrow/base/stopwatch.h"

namespace windrow {
namespace {

/// Returns whether this process can use OpenMP, and if so makes that true of its forked children.
///
/// GNU OpenMP keeps a pool of threads for each thread that starts a team. A forked child inherits
/// the pool without its threads, and would wait for them for ever. So the forking thread ends its
/// pool first. If Windrow is loaded only after a fork, that may not have happened.
bool prepare_openmp() noexcept {
#ifdef __SANITIZE_THREAD__
  return false;  // ThreadSanitizer cannot see how GNU OpenMP synchronises.
#else
  return !is_forked_child() &&
         pthread_atfork([] { omp_pause_resource_all(omp_pause_soft); }, nullptr, nullptr) == 0;
#endif
}

const bool kUsesOpenMp = prepare_openmp();

thread_local bool inside_worker = false;

/// OpenMP's threads spin while they wait for each other. On a busy machine one of them is often not
/// running, and then every small step costs a whole time slice. So after some late steps, new
/// threads, which sleep while they wait, take over for a moment.
class LateSteps {
 public:
  [[nodiscard]] bool avoids_openmp() const { return clock_.seconds() < avoids_until_; }

  /// For a step on OpenMP that took so much longer than its slowest worker.
  void count(double delay) {
    score_ = delay > kLate ? score_ + kPenalty : std::max(score_ - 1, 0);
    // New threads would all inherit the processor that this one is bound to.
    if (score_ <= kPenalty || omp_get_proc_bind() != omp_proc_bind_false) return;
    score_ = kPenalty;
    avoids_until_ = clock_.seconds() + kPause;
  }

 private:
  static constexpr double kLate = 1e-3;
  static constexpr double kPause = 0.25;
  /// So many steps on time make up for a late one.
  static constexpr int kPenalty = 8;

  Stopwatch clock_;
  double avoids_until_ = 0;
  int score_ = 0;
};

thread_local LateSteps late_steps;

void run_on_openmp(size_t workers, const std::function<void(size_t)>& body) {
  const Stopwatch step;
  double slowest = 0;
  // OpenMP may grant fewer threads than were asked for.
#pragma omp parallel num_threads(workers) reduction(max : slowest)
  {
    const Stopwatch own;
#pragma omp for schedule(static, 1) nowait
    for (size_t worker = 0; worker < workers; ++worker) body(worker);
    slowest = own.seconds();
  }
  late_steps.count(step.seconds() - slowest);
}

void run_on_new_threads(size_t workers, const std::function<void(size_t)>& body) {
  std::vector<std::jthread> helpers;
  while (helpers.size() + 1 < workers) helpers.emplace_back(std::cref(body), helpers.size() + 1);
  body(0);
}

void run_team(size_t workers, const std::function<void(size_t)>& body) {
  std::mutex mutex;
  std::exception_ptr failure;
  const auto attempt = [&, heeds = heeds_interrupts](size_t worker) {
    heeds_interrupts = heeds;
    const bool was_inside = std::exchange(inside_worker, true);
    try {
      body(worker);
    } catch (...) {
      const std::lock_guard lock(mutex);
      if (!failure) failure = std::current_exception();
    }
    inside_worker = was_inside;
  };
  const Stopwatch watch;
  const bool on_openmp = kUsesOpenMp && !inside_worker && !late_steps.avoids_openmp();
  (on_openmp ? run_on_openmp : run_on_new_threads)(workers, std::cref(attempt));
  parallel_seconds += watch.seconds();
  if (failure) std::rethrow_exception(failure);
}

}  // namespace

void run_workers(size_t workers, const std::function<void(size_t)>& body) {
  if (workers > 1 && !inside_worker) return run_team(workers, body);
  for (size_t worker = 0; worker < workers; ++worker) body(worker);
}

void run_nested_workers(size_t workers, const std::function<void(size_t)>& body) {
  workers > 1 ? run_team(workers, body) : run_workers(workers, body);
}

}  // namespace windrow
