#include "windrow/base/text.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <tuple>

#include "windrow/base/error.h"

namespace windrow {
namespace {

template <class Number>
bool parse_whole(const std::string& text, Number& number) {
  const auto parsed = std::from_chars(text.data(), text.data() + text.size(), number);
  return parsed.ec == std::errc() && parsed.ptr == text.data() + text.size();
}

/// Length of the character that starts `text`, or 0 if it is malformed.
size_t character_length(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text[0]);
  if (lead < 0x80) return 1;
  if (lead < 0xc2 || lead > 0xf4) return 0;
  const size_t length = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
  if (text.size() < length) return 0;
  uint32_t code = lead & (0x7fU >> length);
  for (size_t i = 1; i < length; ++i) {
    const auto next = static_cast<unsigned char>(text[i]);
    if ((next & 0xc0) != 0x80) return 0;
    code = code << 6 | (next & 0x3fU);
  }
  const uint32_t least = length == 2 ? 0x80 : length == 3 ? 0x800 : 0x10000;
  const bool surrogate = code >= 0xd800 && code < 0xe000;
  return code >= least && code <= 0x10ffff && !surrogate ? length : 0;
}

/// The fewest letters to add, drop, change or swap with a neighbour.
size_t edits_between(const std::string& one, const std::string& other) {
  std::vector table(one.size() + 1, std::vector<size_t>(other.size() + 1));
  for (size_t i = 0; i <= one.size(); ++i) {
    for (size_t j = 0; j <= other.size(); ++j) {
      size_t& edits = table[i][j] = std::max(i, j);
      if (i == 0 || j == 0) continue;
      edits = std::min({table[i - 1][j] + 1, table[i][j - 1] + 1,
                        table[i - 1][j - 1] + (one[i - 1] == other[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && one[i - 1] == other[j - 2] && one[i - 2] == other[j - 1])
        edits = std::min(edits, table[i - 2][j - 2] + 1);
    }
  }
  return table.back().back();
}

}  // namespace

bool is_utf8(std::string_view text) {
  for (size_t length = 0; !text.empty(); text.remove_prefix(length)) {
    length = character_length(text);
    if (length == 0) return false;
  }
  return true;
}

size_t printable_length(std::string_view text) {
  const size_t length = character_length(text);
  const auto byte = [&](size_t i) { return static_cast<unsigned char>(text[i]); };
  const bool control =
      byte(0) < 0x20 || byte(0) == 0x7f || (length == 2 && byte(0) == 0xc2 && byte(1) < 0xa0);
  // Some readers end a line at the Unicode line and paragraph separators.
  return control || text.starts_with("\u2028") || text.starts_with("\u2029") ? 0 : length;
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return lower;
}

std::string replaced(std::string text, std::string_view from, std::string_view to) {
  for (size_t at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size()))
    text.replace(at, from.size(), to);
  return text;
}

std::string printable(std::string_view text) {
  std::string shown;
  while (!text.empty()) {
    const size_t length = printable_length(text);
    if (length == 0) {
      shown += fmt::format("\\x{:02x}", static_cast<unsigned char>(text[0]));
      text.remove_prefix(1);
    } else {
      shown += text.substr(0, length);
      text.remove_prefix(length);
    }
  }
  return shown;
}

std::string excerpt(std::string_view text) {
  constexpr size_t kLongest = 48;
  return '"' + printable(text.substr(0, kLongest)) + (text.size() > kLongest ? "...\"" : "\"");
}

std::string did_you_mean(std::string_view given, const std::vector<std::string>& names) {
  const auto bare = [](std::string_view text) {
    std::string word = lower_case(text.substr(0, 64));
    std::erase_if(word, [](char c) { return c == '-' || c == '_'; });
    return word;
  };
  const std::string word = bare(given);
  const std::string* best = nullptr;
  size_t least = word.size() / 3 + 1;
  for (const std::string& name : names) {
    const std::string other = bare(name);
    const bool is_cut = std::min(word.size(), other.size()) >= 3 &&
                        (other.starts_with(word) || word.starts_with(other));
    const size_t edits = std::min(edits_between(word, other), is_cut ? word.size() / 3 : SIZE_MAX);
    if (edits < least) std::tie(best, least) = std::pair(&name, edits);
  }
  return best != nullptr ? "; did you mean " + *best + "?" : "";
}

size_t parse_choice(const std::string& text, const std::string& choices) {
  for (size_t begin = 0, position = 0; begin < choices.size(); ++position) {
    const size_t end = std::min(choices.find('|', begin), choices.size());
    if (choices.substr(begin, end - begin) == text) return position;
    begin = end + 1;
  }
  throw UsageError(excerpt(text) + " is not one of " + choices +
                   did_you_mean(text, split_at_commas(replaced(choices, "|", ","))));
}

std::string choice_at(const std::string& choices, size_t position) {
  return split_at_commas(replaced(choices, "|", ",")).at(position);
}

uint64_t parse_count(const std::string& text, uint64_t least, uint64_t most) {
  uint64_t number = 0;
  if (parse_whole(text, number) && number >= least && number <= most) return number;
  throw UsageError(
      most == UINT64_MAX
          ? fmt::format("{} is not a whole number of {} or more", excerpt(text), least)
          : fmt::format("{} is not a whole number from {} to {}", excerpt(text), least, most));
}

std::vector<std::string> split_at_commas(const std::string& text) {
  std::vector<std::string> parts;
  for (size_t begin = 0; begin <= text.size(); begin += parts.back().size() + 1)
    parts.push_back(text.substr(begin, text.find(',', begin) - begin));
  return parts;
}

double parse_real(const std::string& text) {
  double number = 0;
  if (!parse_whole(text, number)) throw UsageError(excerpt(text) + " is not a number");
  return number;
}

std::string wrapped(std::string_view text, size_t width) {
  std::string lines(text);
  for (size_t start = 0; lines.size() - start > width;) {
    const size_t space = lines.rfind(' ', start + width);
    if (space == std::string::npos || space < start) break;
    lines[space] = '\n';
    start = space + 1;
  }
  return lines;
}

std::string with_commas(uint64_t count) {
  std::string digits = std::to_string(count);
  for (size_t end = digits.size(); end > 3; end -= 3) digits.insert(end - 3, ",");
  return digits;
}

std::string counted(uint64_t count, std::string_view one, std::string_view many) {
  return fmt::format("{} {}", with_commas(count), count == 1 ? one : many);
}

}  // namespace windrow
