#pragma once

#include <condition_variable>
#include <functional>
#include <mutex>
#include <string>
#include <thread>

namespace windrow {

/// Notices that this process lives while its job stands still, as on a dead disk. The other ranks
/// cannot see that, since its connections still answer.
class StallWatch {
 public:
  /// Both are called on the watch's own thread, with the cause. `stalled` comes after `timeout`
  /// seconds without a `check_interrupt`. `hung` comes after five times as long, unless the process
  /// is computing: a user's program may do that for any time.
  StallWatch(double timeout, std::function<void(const std::string&)> stalled,
             std::function<void(const std::string&)> hung);
  ~StallWatch();

 private:
  void watch();

  double timeout_;
  std::function<void(const std::string&)> stalled_;
  std::function<void(const std::string&)> hung_;
  std::mutex mutex_;
  std::condition_variable woken_;
  bool stopping_ = false;
  std::thread thread_;
};

}  // namespace windrow
