#include "windrow/storage/spelling.h"

#include <fast_float/fast_float.h>
#include <fmt/core.h>

#include <algorithm>
#include <charconv>

#include "windrow/base/option_names.h"
#include "windrow/base/text.h"

namespace windrow {
namespace {

bool all_digits(std::string_view text) {
  return !text.empty() && std::all_of(text.begin(), text.end(), is_digit);
}

std::optional<Integer> integer_of(std::string_view digits, bool negative) {
  Id value = 0;
  const char* end = digits.data() + digits.size();
  const auto parsed = std::from_chars(digits.data(), end, value);
  if (parsed.ec != std::errc() || parsed.ptr != end) return std::nullopt;
  if (negative && (value == 0 || value > uint64_t{1} << 63)) return std::nullopt;
  return Integer{negative ? 0 - value : value, negative};
}

std::string_view without_sign(std::string_view number) {
  return number.substr(number.starts_with('-') || number.starts_with('+') ? 1 : 0);
}

/// Whether `digits` are in groups of three with `mark` between them, as in `1,234,567`.
bool is_grouped(std::string_view digits, char mark) {
  if (digits.size() < 5 || digits[0] == '0' || digits.size() % 4 == 0) return false;
  for (size_t i = 0; i < digits.size(); ++i) {
    if ((digits.size() - i) % 4 == 0 ? digits[i] != mark : !is_digit(digits[i])) return false;
  }
  return true;
}

/// `number` with a decimal point and no thousands separators; empty if it has some out of place.
std::string with_point(std::string_view number, DecimalMark mark) {
  const char decimal = mark == DecimalMark::kComma ? ',' : '.';
  const char group = mark == DecimalMark::kComma ? '.' : ',';
  const size_t end = std::min(number.find(decimal), number.size());
  if (number.find(group, end) != std::string_view::npos ||
      (number.find(group) < end && !is_grouped(without_sign(number.substr(0, end)), group))) {
    return "";
  }
  std::string text(number);
  std::erase(text, group);
  std::replace(text.begin(), text.end(), decimal, '.');
  return text;
}

std::errc parse_double(std::string_view text, double& value) {
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  const char* end = text.data() + text.size();
  const auto parsed = fast_float::from_chars(text.data(), end, value);
  if (text.empty() || parsed.ptr != end) return std::errc::invalid_argument;
  return std::isinf(value) && is_digit(text.back()) ? std::errc::result_out_of_range : parsed.ec;
}

}  // namespace

std::string_view trimmed(std::string_view text) {
  constexpr std::string_view kNoBreakSpace = "\xc2\xa0";
  while (!text.empty() && (is_blank(text.front()) || text.starts_with(kNoBreakSpace)))
    text.remove_prefix(is_blank(text.front()) ? 1 : 2);
  while (!text.empty() && (is_blank(text.back()) || text.ends_with(kNoBreakSpace)))
    text.remove_suffix(is_blank(text.back()) ? 1 : 2);
  return text;
}

std::optional<Integer> plain_integer(std::string_view text) {
  const bool negative = text.starts_with('-');
  if (negative) text.remove_prefix(1);
  if (text.size() > 1 && text[0] == '0') return std::nullopt;
  return integer_of(text, negative);
}

std::optional<Integer> whole_number(std::string_view text) {
  if (const auto plain = plain_integer(text)) return plain;
  const bool negative = text.starts_with('-');
  if (negative) text.remove_prefix(1);
  if (text.empty() || !is_digit(text[0])) return std::nullopt;

  // An exponent needs its sign, or hexadecimal ids such as 12e4 would be numbers.
  size_t exponent = 0;
  if (const size_t e = text.find_first_of("eE"); e != std::string_view::npos) {
    const auto power =
        text.substr(e + 1).starts_with('+') ? integer_of(text.substr(e + 2), false) : std::nullopt;
    if (!power || power->bits > kLongestId) return std::nullopt;
    exponent = power->bits;
    text = text.substr(0, e);
  }
  const size_t mark = std::min(text.find_first_of(".,"), text.size());
  std::string fraction(text.substr(std::min(mark + 1, text.size())));
  if (!plain_integer(text.substr(0, mark)) || (mark < text.size() && !all_digits(fraction)) ||
      fraction.find_first_not_of('0', exponent) != std::string::npos ||
      (exponent == 0 && mark < text.size() && is_grouped(text, text[mark]))) {
    return std::nullopt;
  }
  fraction.resize(exponent, '0');
  return integer_of(std::string(text.substr(0, mark)) + fraction, negative);
}

std::optional<Integer> padded_number(std::string_view text) {
  const auto padded = integer_of(without_sign(text), text.starts_with('-'));
  return padded ? padded : whole_number(text);
}

std::optional<uint64_t> natural_number(std::string_view text) {
  const auto number = padded_number(text);
  return number && !number->negative ? std::optional(number->bits) : std::nullopt;
}

bool looks_numeric(std::string_view text) {
  const std::string_view digits = without_sign(text);
  if (digits.empty() || !(is_digit(digits[0]) || digits[0] == '.')) return false;
  double value = 0;
  return parse_double(with_point(text, DecimalMark::kPoint), value) !=
             std::errc::invalid_argument ||
         parse_double(with_point(text, DecimalMark::kComma), value) != std::errc::invalid_argument;
}

bool is_missing_value(std::string_view text) {
  constexpr std::array<std::string_view, 12> kMissing{"NA",  "N/A",  "#N/A", "<NA>", "n/a", "nan",
                                                      "NaN", "NULL", "null", "None", "\\N", "?"};
  return std::ranges::find(kMissing, text) != kMissing.end();
}

bool is_rounded_id(std::string_view text) {
  if (text.find_first_of(".,eE") == std::string_view::npos) return false;
  const auto number = whole_number(text);
  if (!number) return false;
  const uint64_t size = number->negative ? 0 - number->bits : number->bits;
  // A spreadsheet shortens numbers of 12 digits or more, and a double holds 53 bits.
  const auto digits = std::ranges::count_if(text.substr(0, text.find_first_of("eE")), is_digit);
  return size > uint64_t{1} << 53 || (size >= 100'000'000'000 && digits > 2 && digits < 12);
}

std::optional<Fault> text_id_fault(std::string_view text) {
  if (text.empty()) return Fault{"an id is empty"};
  if (text.size() > kLongestTextId) {
    return Fault{fmt::format("the id {} is longer than {} bytes, the limit", excerpt(text),
                             with_commas(kLongestTextId)),
                 "shorten it"};
  }
  if (text.find('\0') != std::string_view::npos)
    return Fault{excerpt(text) + " holds a zero byte", "check that the file is whole"};
  if (is_utf8(text)) return std::nullopt;
  return Fault{excerpt(text) + " is not UTF-8",
               "name the file's encoding, such as " + option("encoding", "windows-1252")};
}

DecimalMark evident_mark(std::string_view number) {
  double value = 0;
  const bool point = parse_double(with_point(number, DecimalMark::kPoint), value) == std::errc();
  const bool comma = parse_double(with_point(number, DecimalMark::kComma), value) == std::errc();
  return point == comma ? DecimalMark::kAuto : point ? DecimalMark::kPoint : DecimalMark::kComma;
}

std::optional<Fault> parse_weight(std::string_view text, double& weight, DecimalMark given,
                                  DecimalMark seen) {
  DecimalMark mark = given == DecimalMark::kAuto ? seen : given;
  std::errc status =
      mark == DecimalMark::kComma ? std::errc::invalid_argument : parse_double(text, weight);
  if (status == std::errc::invalid_argument) {
    const DecimalMark evident = evident_mark(text);
    // Unless the user has spoken, a lone separator before three digits never counts thousands.
    const char doubtful = mark == DecimalMark::kComma ? '.' : ',';
    if (given == DecimalMark::kAuto && evident == DecimalMark::kAuto &&
        is_grouped(without_sign(text), doubtful)) {
      return Fault{fmt::format("the weight {} could have a decimal mark or a thousands separator",
                               excerpt(text)),
                   "pass " + option("decimal", "comma") + " or " + option("decimal", "point")};
    }
    if (given == DecimalMark::kAuto && evident != DecimalMark::kAuto) mark = evident;
    status = parse_double(with_point(text, mark), weight);
  }
  if (status == std::errc()) return std::nullopt;
  if (status == std::errc::result_out_of_range)
    return Fault{fmt::format("the weight {} does not fit a 64-bit float", excerpt(text)),
                 "rescale the weights"};
  return Fault{text.empty() ? "the weight is empty"
                            : fmt::format("the weight {} is not a number", excerpt(text))};
}

bool is_attribute_dict(std::string_view text) {
  return text == "{}" ||
         ((text.starts_with("{'") || text.starts_with("{\"")) && text.ends_with('}'));
}

std::optional<std::string_view> weight_in_dict(std::string_view dict) {
  size_t member = 1;
  size_t depth = 0;
  char quote = 0;
  for (size_t i = 1; i < dict.size(); ++i) {
    const char c = dict[i];
    if (quote != 0) {
      if (c == '\\') ++i;
      if (c == quote) quote = 0;
    } else if (c == '\'' || c == '"') {
      quote = c;
    } else if (c == '{' || c == '[' || c == '(') {
      ++depth;
    } else if (depth > 0) {
      depth -= c == '}' || c == ']' || c == ')' ? 1 : 0;
    } else if (c == ',' || c == '}') {
      std::string_view text = trimmed(dict.substr(member, i - member));
      member = i + 1;
      const std::string key = lower_case(text.substr(0, 8));
      if (key != "'weight'" && key != "\"weight\"") continue;
      text = trimmed(text.substr(text.find(':') + 1));
      // NumPy 2 prints its scalars as np.float64(0.5).
      if (text.starts_with("np.") && text.ends_with(')')) {
        text.remove_suffix(1);
        text.remove_prefix(text.find('(') + 1);
      }
      return text;
    }
  }
  return std::nullopt;
}

}  // namespace windrow
