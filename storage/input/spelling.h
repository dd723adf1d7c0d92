#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "windrow/storage/graph.h"
#include "windrow/storage/input/read_options.h"

namespace windrow {

// How people and their tools write ids and weights.

constexpr bool is_digit(char c) { return static_cast<unsigned char>(c - '0') < 10; }
constexpr bool is_blank(char c) { return c == ' ' || c == '\t'; }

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
