#include "windrow/base/sizes.h"

#include <fmt/core.h>

#include <cctype>
#include <charconv>
#include <cmath>

#include "windrow/base/error.h"
#include "windrow/base/text.h"

namespace windrow {
namespace {
constexpr std::string_view kPrefixes = "KMGT";
}

uint64_t parse_size(std::string_view text) {
  double number = -1;
  const char* end = text.data() + text.size();
  const auto parsed = std::from_chars(text.data(), end, number, std::chars_format::fixed);
  std::string unit;
  for (const char* c = parsed.ptr; c != end; ++c) {
    if (*c != ' ') unit += static_cast<char>(std::toupper(static_cast<unsigned char>(*c)));
  }
  if (const size_t power = unit.empty() ? kPrefixes.npos : kPrefixes.find(unit[0]);
      power != kPrefixes.npos) {
    number = std::ldexp(number, 10 * static_cast<int>(power + 1));
    unit.erase(0, unit.substr(1) == "IB" ? 2 : 1);
  }
  if (!(number >= 0 && number < 0x1p60) || !(unit.empty() || unit == "B")) {
    throw UsageError(excerpt(text) + " is not a size; write it like 512M or 4G");
  }
  return static_cast<uint64_t>(number);
}

std::string note_on_missing_unit(uint64_t bytes) {
  if (bytes == 0 || bytes >= 100000) return "";
  return fmt::format("; {0} without a unit is bytes, so write {0}{1}", bytes,
                     bytes < 64 ? "G" : "M");
}

std::string format_size(uint64_t bytes) {
  if (bytes < kKiB) return fmt::format("{} B", bytes);
  double scaled = static_cast<double>(bytes) / kKiB;
  size_t power = 0;
  for (; scaled >= kKiB && power + 1 < kPrefixes.size(); ++power) scaled /= kKiB;
  return fmt::format("{:.1f} {}iB", scaled, kPrefixes[power]);
}

}  // namespace windrow
