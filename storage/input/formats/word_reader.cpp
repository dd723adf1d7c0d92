#include "windrow/storage/input/formats/word_reader.h"

#include <fmt/core.h>

#include <algorithm>

#include "windrow/base/option_names.h"
#include "windrow/base/text.h"
#include "windrow/storage/spelling.h"

namespace windrow {

template <class Test>
bool WordReader::skip_while(const Test& test) {
  do {
    const std::string_view held = input_.held();
    input_.skip(
        static_cast<size_t>(std::find_if_not(held.begin(), held.end(), test) - held.begin()));
    if (!input_.held().empty()) return true;
  } while (!input_.peek().empty());
  return false;
}

bool WordReader::next_line() {
  do {
    if (std::exchange(in_line_, true)) {
      if (!skip_while([](char c) { return !is_line_end(c); })) return false;
      input_.skip(input_.ahead(2).starts_with("\r\n") ? 2 : 1);
      ++input_.lines;
    }
    if (input_.ahead(2).empty()) return false;
    skip_while([](char c) { return is_blank(c); });
  } while (comments_.marks(input_.ahead(2)));
  return true;
}

std::string_view WordReader::word() {
  if (!skip_while([this](char c) { return is_blank(c) || c == separator_; })) return {};
  for (const bool refilled : {false, true}) {
    const std::string_view held = refilled ? input_.peek() : input_.held();
    const char* end = std::find_if(held.data(), held.data() + held.size(), [this](char c) {
      return c == separator_ || c == '\t' || is_line_end(c);
    });
    const std::string_view found(held.data(), end);
    if (found.size() == held.size() && !input_.ends_here()) continue;
    input_.skip(found.size());
    return separator_ == ' ' ? found : trimmed(found);
  }
  input_.refuse_line(excerpt(input_.held()) +
                     " is longer than any id or number can be; check the file and " +
                     option("format"));
}

std::string_view WordReader::any_word() {
  std::string_view found = in_line_ ? word() : "";
  while (found.empty() && next_line()) found = word();
  return found;
}

std::string_view WordReader::rest_of_line() { return trimmed(input_.peek_line().value_or("")); }

uint64_t WordReader::number(std::string_view word, const char* what, uint64_t least,
                            uint64_t most) const {
  const auto value = natural_number(word);
  if (value && *value >= least && *value <= most) return *value;
  if (word.empty())
    input_.refuse_line(
        fmt::format("{} is missing; check that the file is whole, and {}", what, option("format")));
  input_.refuse_line(
      fmt::format("expected {}{}, found {}; fix the line, or check {}", what,
                  most == UINT64_MAX ? "" : fmt::format(" from {} to {}", least, with_commas(most)),
                  excerpt(word), option("format")));
}

double WordReader::weight(std::string_view word) const {
  double value = 0;
  if (word.empty())
    input_.refuse_line("a weight is missing; check that the file is whole, and " +
                       option("format"));
  if (const auto fault = parse_weight(word, value, DecimalMark::kPoint))
    input_.refuse_line(fault->message());
  return value;
}

}  // namespace windrow
