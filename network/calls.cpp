#include "windrow/network/calls.h"

#include "windrow/base/interrupt.h"

namespace windrow {

Blob PendingReply::get() {
  while (reply_.wait_for(std::chrono::milliseconds(100)) != std::future_status::ready)
    check_interrupt();
  return reply_.get();
}

Frame answer(const Handler& handler, const Frame& request) {
  try {
    Unpacker::expect(handler != nullptr);
    return {FrameKind::kReply, request.tag, handler(request.body)};
  } catch (const std::exception& error) {
    return {FrameKind::kError, request.tag, pack_error(error)};
  }
}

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
