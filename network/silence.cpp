#include "windrow/network/silence.h"

#include <fmt/core.h>

namespace windrow {

std::optional<std::string> SilenceCounter::tick(double timeout) {
  if (++ticks_ * (kTickMilliseconds / 1000.0) <= timeout) return std::nullopt;
  return fmt::format("it has not answered for {} s", timeout);
}

}  // namespace windrow
