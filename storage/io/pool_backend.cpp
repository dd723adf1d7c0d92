#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>
#include <vector>

#include "windrow/storage/io/read_backend.h"

namespace windrow {
namespace {

class PoolBackend final : public ReadBackend {
 public:
  explicit PoolBackend(size_t threads) {
    for (size_t i = 0; i < threads; ++i) {
      threads_.emplace_back([this](const std::stop_token& stop) { serve(stop); });
    }
  }

  [[nodiscard]] std::string name() const override { return "pread"; }

  void queue(size_t slot, File& file, uint64_t offset, MutableBytes into) override {
    const std::lock_guard lock(mutex_);
    requests_.push_back({slot, &file, offset, into});
    requested_.notify_one();
  }

  void submit() override {}

  Completion wait() override {
    std::unique_lock lock(mutex_);
    completed_.wait(lock, [&] { return !completions_.empty(); });
    const Completion completion = completions_.front();
    completions_.pop_front();
    return completion;
  }

 private:
  struct Request {
    size_t slot;
    File* file;
    uint64_t offset;
    MutableBytes into;
  };

  void serve(const std::stop_token& stop) {
    std::unique_lock lock(mutex_);
    while (requested_.wait(lock, stop, [&] { return !requests_.empty(); }) &&
           !stop.stop_requested()) {
      const Request request = requests_.front();
      requests_.pop_front();
      lock.unlock();
      const int64_t result = request.file->read_some(request.offset, request.into);
      lock.lock();
      completions_.push_back({request.slot, result});
      completed_.notify_one();
    }
  }

  std::mutex mutex_;
  std::condition_variable_any requested_;
  std::condition_variable completed_;
  std::deque<Request> requests_;
  std::deque<Completion> completions_;
  std::vector<std::jthread> threads_;  // Last, so that they are joined first.
};

}  // namespace

std::unique_ptr<ReadBackend> make_pool_backend(size_t threads) {
  return std::make_unique<PoolBackend>(threads);
}

}  // namespace windrow
