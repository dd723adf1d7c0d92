#include "windrow/network/task_lane.h"

#include "windrow/base/interrupt.h"

namespace windrow {

TaskLane::TaskLane(bool interruptible)
    : thread_([this, interruptible] {
        heeds_interrupts = interruptible;
        while (true) {
          std::unique_lock lock(mutex_);
          woken_.wait(lock, [&] { return stopping_ || !tasks_.empty(); });
          if (stopping_) return;
          const std::function<void()> task = std::move(tasks_.front());
          tasks_.pop_front();
          lock.unlock();
          task();
        }
      }) {}

TaskLane::~TaskLane() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  woken_.notify_one();
  thread_.join();
}

void TaskLane::add(std::function<void()> task) {
  {
    const std::lock_guard lock(mutex_);
    tasks_.push_back(std::move(task));
  }
  woken_.notify_one();
}

}  // namespace windrow
