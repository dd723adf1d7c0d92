// `run_workers` on threads of its own. With OpenMP, a forked child such as a DataLoader worker
// would hang, and a process that also loads PyTorch would hold two runtimes.
#include <pthread.h>

#include <atomic>
#include <exception>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

#include "windrow/base/interrupt.h"
#include "windrow/base/parallel.h"

namespace windrow {
namespace {

std::atomic<uint64_t> fork_count = 0;
thread_local bool inside_worker = false;

/// Spins before it sleeps, as many steps of a traversal are shorter than waking a thread takes.
void await_change(const std::atomic<uint32_t>& value, uint32_t old) {
  constexpr int kSpins = 200;
  for (int spin = 0; spin < kSpins && value.load(std::memory_order_acquire) == old; ++spin)
    std::this_thread::yield();
  value.wait(old, std::memory_order_acquire);
}

/// The threads that help one calling thread.
class Crew {
 public:
  Crew() {
    static const int registered = pthread_atfork(nullptr, nullptr, [] { ++fork_count; });
    if (registered != 0) throw std::bad_alloc();
  }
  Crew(const Crew&) = delete;
  Crew& operator=(const Crew&) = delete;

  ~Crew() {
    // After a fork the threads do not exist, and cannot be joined.
    if (is_orphaned()) static_cast<void>(helpers_.release());
    if (!helpers_) return;
    body_ = nullptr;
    for (const auto& helper : *helpers_) {
      helper->start();
      helper->thread.join();
    }
  }

  [[nodiscard]] bool is_orphaned() const { return forks_ != fork_count; }

  void run(size_t workers, const std::function<void(size_t)>& body) {
    while (helpers_->size() + 1 < workers) {
      auto helper = std::make_unique<Helper>();
      helper->thread = std::thread(&Crew::serve, this, helper.get(), helpers_->size() + 1);
      helpers_->push_back(std::move(helper));
    }
    body_ = &body;
    heeds_interrupts_ = heeds_interrupts;
    busy_ = static_cast<uint32_t>(workers - 1);
    for (size_t i = 0; i + 1 < workers; ++i) (*helpers_)[i]->start();
    attempt(0);
    for (uint32_t left = busy_; left > 0; left = busy_) await_change(busy_, left);
    if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
  }

 private:
  struct Helper {
    void start() {
      ++turn;
      turn.notify_one();
    }
    std::atomic<uint32_t> turn = 0;
    std::thread thread;
  };

  void serve(Helper* self, size_t worker) {
    for (uint32_t turn = 0;; ++turn) {
      await_change(self->turn, turn);
      if (body_ == nullptr) return;
      heeds_interrupts = heeds_interrupts_;
      attempt(worker);
      if (--busy_ == 0) busy_.notify_one();
    }
  }

  void attempt(size_t worker) {
    inside_worker = true;
    try {
      (*body_)(worker);
    } catch (...) {
      const std::lock_guard lock(mutex_);
      if (!failure_) failure_ = std::current_exception();
    }
    inside_worker = false;
  }

  uint64_t forks_ = fork_count;
  std::unique_ptr<std::vector<std::unique_ptr<Helper>>> helpers_ =
      std::make_unique<std::vector<std::unique_ptr<Helper>>>();
  const std::function<void(size_t)>* body_ = nullptr;
  bool heeds_interrupts_ = true;
  std::atomic<uint32_t> busy_ = 0;
  std::mutex mutex_;
  std::exception_ptr failure_;
};

}  // namespace

void run_workers(size_t workers, const std::function<void(size_t)>& body) {
  if (workers <= 1 || inside_worker) {
    for (size_t worker = 0; worker < workers; ++worker) body(worker);
    return;
  }
  thread_local std::unique_ptr<Crew> crew;
  if (!crew || crew->is_orphaned()) crew = std::make_unique<Crew>();
  crew->run(workers, body);
}

}  // namespace windrow
