#pragma once

#include <optional>
#include <string>

namespace windrow {

/// Tells when a peer has been silent for too long. Silence is counted in ticks and not by the
/// clock, so a process that was itself paused does not blame the others.
class SilenceCounter {
 public:
  static constexpr int kTickMilliseconds = 250;

  void reset() { ticks_ = 0; }
  /// Returns the cause to report, once the peer has been silent for more than `timeout` seconds.
  std::optional<std::string> tick(double timeout);

 private:
  int ticks_ = 0;
};

}  // namespace windrow
