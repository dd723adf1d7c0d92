#pragma once

#include <charconv>
#include <cstddef>

namespace windrow {

/// The most characters that `write_number` writes.
inline constexpr size_t kLongestNumber = 24;

/// Writes the shortest text that reads back as exactly `value`, and returns its end.
inline char* write_number(char* out, double value) {
  // Whole numbers stay whole: 100000 and not 1e+05.
  char* const end = out + kLongestNumber;
  const long whole = value > -1e15 && value < 1e15 ? static_cast<long>(value) : 0;
  if (whole != 0 && static_cast<double>(whole) == value) return std::to_chars(out, end, whole).ptr;
  return std::to_chars(out, end, value).ptr;
}

}  // namespace windrow
