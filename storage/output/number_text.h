#pragma once

#include <charconv>
#include <cstddef>

namespace windrow {

/// The most characters that `write_number` writes.
inline constexpr size_t kLongestNumber = 24;

/// Writes the shortest text that reads back as exactly `value`, and returns its end.
inline char* write_number(char* out, double value) {
  // Whole numbers stay whole: 100000 and not 1e+05.
  const bool whole =
      value > -1e15 && value < 1e15 && value == static_cast<double>(static_cast<long>(value));
  char* const end = out + kLongestNumber;
  return (whole ? std::to_chars(out, end, value, std::chars_format::fixed)
                : std::to_chars(out, end, value))
      .ptr;
}

}  // namespace windrow
