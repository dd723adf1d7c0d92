#pragma once

#include <array>
#include <bit>
#include <optional>
#include <string>
#include <string_view>

#include "windrow/base/bytes.h"
#include "windrow/storage/graph.h"

namespace windrow {

// How people and their tools write ids and weights.

enum class DecimalMark { kAuto, kPoint, kComma };

constexpr bool is_digit(char c) { return static_cast<unsigned char>(c - '0') < 10; }
constexpr bool is_blank(char c) { return c == ' ' || c == '\t'; }

/// The value of the digits that start eight characters; `length` is set to their number.
inline uint64_t leading_digits(uint64_t word, size_t& length) {
  word ^= 0x3030303030303030;
  const uint64_t others = ((word + 0x7676767676767676) | word) & 0x8080808080808080;
  length = static_cast<size_t>(std::countr_zero(others)) / 8;
  if (length == 0) return 0;
  word <<= 64 - 8 * length;
  word = (word * (10 << 8 | 1)) >> 8 & 0x00ff00ff00ff00ff;
  word = (word * (100 << 16 | 1)) >> 16 & 0x0000ffff0000ffff;
  return (word * (uint64_t{10000} << 32 | 1)) >> 32;
}

/// Reads a plain number below 2^63 and returns its end; null for anything else. Eight bytes
/// from its end on must be readable.
inline const char* plain_id(const char* text, Id& id) {
  static constexpr std::array<uint64_t, 9> kPowers{1,      10,      100,      1000,     10000,
                                                   100000, 1000000, 10000000, 100000000};
  size_t length = 0;
  id = leading_digits(load<uint64_t>(text), length);
  if (length == 0 || (*text == '0' && length > 1)) return nullptr;
  const char* end = text + length;
  if (!is_digit(*end)) return end;
  while (is_digit(*end)) {
    const uint64_t more = leading_digits(load<uint64_t>(end), length);
    id = id * kPowers[length] + more;
    end += length;
    if (end - text > 19) return nullptr;
  }
  return id <= INT64_MAX ? end : nullptr;
}

/// Without the spaces, tabs and no-break spaces at its ends.
std::string_view trimmed(std::string_view text);

/// A number from -2^63 to 2^64 - 1.
struct Integer {
  Id bits = 0;
  bool negative = false;

  [[nodiscard]] bool needs_unsigned() const { return !negative && bits > INT64_MAX; }
};

/// The integer that prints as exactly `text`: not `007`, `+7` or `7.0`.
std::optional<Integer> plain_integer(std::string_view text);
/// Also one that was printed as a float: `12.0`, `12,0`, `1e+05`, `1.2000e+01`.
std::optional<Integer> whole_number(std::string_view text);
/// Also one with a plus sign or leading zeros.
std::optional<Integer> padded_number(std::string_view text);
/// A `padded_number` that is not negative.
std::optional<uint64_t> natural_number(std::string_view text);

/// Whether `text` is a number in any notation, with either decimal mark.
bool looks_numeric(std::string_view text);

/// Whether `text` is how a common tool writes a missing value: `NA`, `nan`, `\N`, `NULL`...
bool is_missing_value(std::string_view text);

/// Whether `text` is a long whole number that has lost digits, such as `8.12346E+17`.
bool is_rounded_id(std::string_view text);

/// What is wrong with some text.
struct Fault {
  std::string cause;
  std::string remedy = "fix the line";

  [[nodiscard]] std::string message() const { return cause + "; " + remedy; }
};

/// Why `text` cannot be a text id or an edge type, if so.
std::optional<Fault> text_id_fault(std::string_view text);

/// The decimal mark that `number` must be using; `kAuto` if it does not show, as in `1,234`.
DecimalMark evident_mark(std::string_view number);

/// Reads a weight. `given` is what the user says of the decimal mark, `seen` what the file shows.
std::optional<Fault> parse_weight(std::string_view text, double& weight,
                                  DecimalMark given = DecimalMark::kAuto,
                                  DecimalMark seen = DecimalMark::kAuto);

/// Whether `text` is a Python dict or JSON object, as NetworkX writes an edge's attributes.
bool is_attribute_dict(std::string_view text);
/// The text of its member `weight`.
std::optional<std::string_view> weight_in_dict(std::string_view dict);

}  // namespace windrow
