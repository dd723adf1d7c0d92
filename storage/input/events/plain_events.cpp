#include "windrow/storage/input/events/plain_events.h"

#include <fast_float/fast_float.h>

namespace windrow {

const char* PlainLines::third_column(const char* at, const char* end, double& weight) const {
  if (!weighted) return ignores_third ? std::find_if_not(at, end, is_digit) : nullptr;
  const auto parsed = fast_float::from_chars(at, end, weight);
  return parsed.ec == std::errc() && std::isfinite(weight) ? parsed.ptr : nullptr;
}

}  // namespace windrow
