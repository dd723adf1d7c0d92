#include "windrow/storage/input/text_parser.h"

#include <fast_float/fast_float.h>
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>

#include "windrow/base/bytes.h"
#include "windrow/base/text.h"

namespace windrow {
namespace {

bool is_digit(char c) { return static_cast<unsigned char>(c - '0') < 10; }
bool is_blank(char c) { return c == ' ' || c == '\t'; }
bool is_line_end(char c) { return c == '\n' || c == '\r'; }

std::string_view trimmed(std::string_view text) {
  while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_blank(text.back())) text.remove_suffix(1);
  return text;
}

/// The value of the digits, up to eight, that start `text`; `length` is set to their number.
uint64_t leading_digits(const char* text, size_t& length) {
  uint64_t word = load<uint64_t>(text) ^ 0x3030303030303030;
  const uint64_t others = ((word + 0x7676767676767676) | word) & 0x8080808080808080;
  length = static_cast<size_t>(std::countr_zero(others)) / 8;
  if (length == 0) return 0;
  word <<= 64 - 8 * length;
  word = (word * (10 << 8 | 1)) >> 8 & 0x00ff00ff00ff00ff;
  word = (word * (100 << 16 | 1)) >> 16 & 0x0000ffff0000ffff;
  return (word * (uint64_t{10000} << 32 | 1)) >> 32;
}

/// Reads a plain number below 2^63 and returns its end; null for anything else.
inline const char* plain_id(const char* text, Id& id) {
  static constexpr std::array<uint64_t, 9> kPowers{1,      10,      100,      1000,     10000,
                                                   100000, 1000000, 10000000, 100000000};
  size_t length = 0;
  id = leading_digits(text, length);
  if (length == 0 || (*text == '0' && length > 1)) return nullptr;
  const char* end = text + length;
  if (!is_digit(*end)) return end;
  while (is_digit(*end)) {
    const uint64_t more = leading_digits(end, length);
    id = id * kPowers[length] + more;
    end += length;
    if (end - text > 19) return nullptr;
  }
  return id <= INT64_MAX ? end : nullptr;
}

/// Splits a line where its first separator says: at blanks, or at each comma or semicolon.
class Fields {
 public:
  explicit Fields(std::string_view line) : rest_(line) {
    const size_t end = std::min(line.find_first_of(" \t,;"), line.size());
    const std::string_view after = trimmed(line.substr(end));
    if (!after.empty() && (after[0] == ',' || after[0] == ';')) delimiter_ = after[0];
  }

  /// 0 for blanks.
  [[nodiscard]] char delimiter() const { return delimiter_; }

  std::optional<std::string_view> next() {
    if (delimiter_ == 0) rest_ = trimmed(rest_);
    if (rest_.empty() || (delimiter_ == 0 && rest_[0] == '#')) return std::nullopt;
    size_t end = 0;
    while (end < rest_.size() &&
           !(delimiter_ == 0 ? is_blank(rest_[end]) : rest_[end] == delimiter_)) {
      ++end;
    }
    const std::string_view field = trimmed(rest_.substr(0, end));
    ended_on_delimiter_ = delimiter_ != 0 && end + 1 == rest_.size();
    rest_.remove_prefix(std::min(end + 1, rest_.size()));
    return field;
  }

  /// After the last field: whether an empty one follows it.
  [[nodiscard]] bool ended_on_delimiter() const { return ended_on_delimiter_; }

 private:
  std::string_view rest_;
  char delimiter_ = 0;
  bool ended_on_delimiter_ = false;
};

class Parser {
 public:
  Parser(std::string_view text, LineShape shape, Id* ids, double* weights)
      : next_(text.data()),
        end_(text.data() + text.size()),
        shape_(shape),
        ids_(ids),
        weights_(weights) {}

  ParsedLines run() {
    while (next_ < end_) {
      if (result_.columns != 0 && shape_.ids == 2) {
        if (result_.columns == 2) {
          plain_lines<false>();
        } else {
          plain_lines<true>();
        }
        if (next_ == end_) break;
      }
      if (auto cause = any_line(); !cause.empty()) {
        result_.bad_line = {result_.lines, std::move(cause)};
        break;
      }
      ++result_.lines;
    }
    return std::move(result_);
  }

 private:
  /// Past the line ending at `text`.
  const char* after_line_end(const char* text) const {
    return text + (text[0] == '\r' && text + 1 < end_ && text[1] == '\n' ? 2 : 1);
  }

  /// The fast path: goes on while lines are plain numbers between single separators, in the shape
  /// of the last record. Whatever it accepts, `any_line` would read the same.
  template <bool kMoreColumns>
  void plain_lines() {
    const char* line = next_;
    size_t records = result_.records;
    while (line < end_) {
      const char* at = plain_id(line, ids_[2 * records]);
      if (at == nullptr || *at != separator_) break;
      at = plain_id(at + 1, ids_[2 * records + 1]);
      if (kMoreColumns && at != nullptr) at = plain_rest(at, records);
      if (at == nullptr || !is_line_end(*at)) break;
      line = *at == '\n' ? at + 1 : after_line_end(at);
      ++records;
    }
    result_.lines += records - result_.records;
    result_.records = records;
    next_ = line;
  }

  /// The end of the columns after the ids; null if they are not plain.
  const char* plain_rest(const char* at, size_t record) {
    size_t column = 2;
    if (shape_.weighted) {
      if (*at != separator_) return nullptr;
      const auto parsed = fast_float::from_chars(at + 1, end_, weights_[record]);
      if (parsed.ec != std::errc() || !std::isfinite(weights_[record])) return nullptr;
      at = parsed.ptr;
      ++column;
    }
    for (; column < result_.columns; ++column) {
      if (*at != separator_) return nullptr;
      const char* field = ++at;
      while (is_digit(*at) || *at == '.' || *at == '-') ++at;
      if (at == field) return nullptr;
    }
    return at;
  }

  /// Reads one line of any kind. Returns what is wrong with it, if anything.
  std::string any_line() {
    const char* line_end = std::find_if(next_, end_, is_line_end);
    const std::string_view line = trimmed({next_, static_cast<size_t>(line_end - next_)});
    next_ = after_line_end(line_end);
    if (line.empty() || line[0] == '#' || line[0] == '%' || line.starts_with("//")) return {};
    if (line.find('\0') != std::string_view::npos) {
      return "this is binary data, not text; for pairs of integers pass --format binary32 or "
             "binary64";
    }

    Fields fields(line);
    std::array<std::string_view, 3> wanted;
    size_t columns = 0;
    for (; const auto field = fields.next(); ++columns) {
      if (columns < wanted.size()) wanted[columns] = *field;
    }
    if (fields.ended_on_delimiter()) ++columns;
    if (columns < shape_.columns()) {
      return fmt::format("expected {} columns, found {} ({}); fix the line{}", shape_.columns(),
                         columns, excerpt(line), columns == 2 ? " or leave out --weighted" : "");
    }
    for (size_t i = 0; i < shape_.ids; ++i) {
      if (auto cause = any_id(wanted[i], ids_[result_.records * shape_.ids + i]); !cause.empty()) {
        return cause;
      }
    }
    if (shape_.weighted) {
      if (auto cause = any_weight(wanted[2], weights_[result_.records]); !cause.empty())
        return cause;
    }
    if (result_.columns == 0) {
      result_.columns = columns;
      result_.first_record_line = result_.lines;
    }
    if (columns != result_.columns) return ragged_line_cause(columns, result_.columns);
    separator_ =
        fields.delimiter() != 0 || columns < 2 ? fields.delimiter() : line[wanted[0].size()];
    ++result_.records;
    return {};
  }

  std::string any_id(std::string_view field, Id& id) {
    const bool negative = field.starts_with('-');
    const std::string_view digits = field.substr(negative ? 1 : 0);
    if (digits.empty() || !std::all_of(digits.begin(), digits.end(), is_digit)) {
      return fmt::format(
          "{} is not an integer vertex id; fix the line, or start it with # if it is a header",
          excerpt(field));
    }
    if (digits[0] == '0' && field.size() > 1) {
      return fmt::format(
          "the id {} would lose its leading characters as a number; write ids as plain integers",
          excerpt(field));
    }
    const auto parsed = std::from_chars(digits.data(), digits.data() + digits.size(), id);
    if (parsed.ec != std::errc() || (negative && id > uint64_t{1} << 63)) {
      return fmt::format("the id {} does not fit 64 bits; renumber the vertices", excerpt(field));
    }
    if (negative || id > INT64_MAX) {
      auto& first = negative ? result_.first_negative_id_line : result_.first_unsigned_id_line;
      if (!first) first = result_.lines;
    }
    if (negative) id = 0 - id;
    return {};
  }

  static std::string any_weight(std::string_view field, double& weight) {
    const char* end = field.data() + field.size();
    const bool plus = field.size() > 1 && field[0] == '+' && field[1] != '-';
    const auto parsed = fast_float::from_chars(field.data() + (plus ? 1 : 0), end, weight);
    if (parsed.ptr != end || parsed.ec == std::errc::invalid_argument) {
      return fmt::format("the weight {} is not a number; fix the line or leave out --weighted",
                         excerpt(field));
    }
    if (parsed.ec != std::errc() || (std::isinf(weight) && is_digit(field.back()))) {
      return fmt::format("the weight {} does not fit a 64-bit float; rescale the weights",
                         excerpt(field));
    }
    return {};
  }

  const char* next_;
  const char* end_;
  LineShape shape_;
  Id* ids_;
  double* weights_;
  char separator_ = 0;
  ParsedLines result_;
};

}  // namespace

ParsedLines parse_lines(std::string_view text, LineShape shape, Id* ids, double* weights) {
  return Parser(text, shape, ids, weights).run();
}

std::string ragged_line_cause(size_t found, size_t expected) {
  return fmt::format(
      "found {} columns where earlier lines have {}; fix the line, so that each holds one record",
      found, expected);
}

}  // namespace windrow
