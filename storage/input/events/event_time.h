#pragma once

#include <string_view>

#include "windrow/storage/spelling.h"

namespace windrow {

/// A finite number, or a date as in ISO 8601, which becomes seconds since 1970. Without a zone it
/// is in UTC. Throws a `Fault` for any other text.
double parse_event_time(std::string_view text, DecimalMark mark = DecimalMark::kPoint);

}  // namespace windrow
