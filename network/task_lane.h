#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>

namespace windrow {

/// A thread that runs tasks in order. Those that have not begun when it is destroyed never do.
class TaskLane {
 public:
  explicit TaskLane(bool interruptible);
  ~TaskLane();

  void add(std::function<void()> task);

 private:
  std::mutex mutex_;
  std::condition_variable woken_;
  std::deque<std::function<void()>> tasks_;
  bool stopping_ = false;
  std::thread thread_;
};

}  // namespace windrow
