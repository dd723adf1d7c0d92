#include "windrow/network/stall_watch.h"

#include <fmt/core.h>

#include <ctime>
#include <utility>

#include "windrow/base/interrupt.h"
#include "windrow/network/silence.h"

namespace windrow {

StallWatch::StallWatch(double timeout, std::function<void(const std::string&)> stalled,
                       std::function<void(const std::string&)> hung)
    : timeout_(timeout),
      stalled_(std::move(stalled)),
      hung_(std::move(hung)),
      thread_([this] { watch(); }) {}

StallWatch::~StallWatch() {
  if (const std::lock_guard lock(mutex_); true) stopping_ = true;
  woken_.notify_one();
  thread_.join();
}

// Time is counted in ticks, so a pause of the whole process does not count.
void StallWatch::watch() {
  constexpr std::chrono::milliseconds kTick(SilenceCounter::kTickMilliseconds);
  constexpr double kTickSeconds = std::chrono::duration<double>(kTick).count();
  constexpr double kBusyShare = 0.2;
  constexpr double kPatience = 5;
  double still = 0;
  double idle = 0;
  std::clock_t before = std::clock();
  for (std::unique_lock lock(mutex_); !woken_.wait_for(lock, kTick, [&] { return stopping_; });) {
    const std::clock_t now = std::clock();
    const bool computes = static_cast<double>(now - std::exchange(before, now)) / CLOCKS_PER_SEC >
                          kBusyShare * kTickSeconds;
    const bool was_named = still > timeout_;
    still = has_pulse.exchange(false) || waits_for_pipes > 0 ? 0 : still + kTickSeconds;
    idle = still == 0 || computes ? 0 : idle + kTickSeconds;
    if (still > timeout_ && !was_named)
      stalled_(fmt::format("has made no progress for {} s", timeout_));
    if (idle > kPatience * timeout_)
      return hung_(fmt::format("has made no progress for {} s", kPatience * timeout_));
  }
}

}  // namespace windrow
