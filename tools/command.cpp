#include "windrow/tools/command.h"

#include <fmt/core.h>

#include <charconv>

#include "windrow/base/sizes.h"
#include "windrow/base/text.h"

namespace windrow::cli {
namespace {

template <class Number>
bool parse_whole(const std::string& text, Number& number) {
  const auto parsed = std::from_chars(text.data(), text.data() + text.size(), number);
  return parsed.ec == std::errc() && parsed.ptr == text.data() + text.size();
}

}  // namespace

void Command::add(std::vector<Option> more, const std::string& group) {
  for (Option& option : more) {
    option.group = group;
    options.push_back(std::move(option));
  }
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

Option flag(std::string names, std::string help, bool& target) {
  return {std::move(names), "", std::move(help), [&target](const std::string&) { target = true; }};
}

Option text(std::string names, std::string value, std::string help, std::string& target) {
  return {std::move(names), std::move(value), std::move(help), [&target](const std::string& given) {
            if (given.empty()) throw UsageError("the value is empty");
            target = given;
          }};
}

std::vector<Option> watched(std::vector<Option> options,
                            const std::function<void(const Option&, const std::string&)>& watch) {
  for (Option& option : options) {
    option.set = [watch, plain = option](const std::string& value) {
      watch(plain, value);
      plain.set(value);
    };
  }
  return options;
}

Option required(Option option) {
  option.required = true;
  return option;
}

Option real(std::string names, std::string help, double& target) {
  return {std::move(names), "X", std::move(help),
          [&target](const std::string& given) { target = parse_real(given); }};
}

Option byte_size(std::string names, std::string help, std::optional<uint64_t>& target) {
  return {std::move(names), "SIZE", std::move(help),
          [&target](const std::string& given) { target = parse_size(given); }};
}

}  // namespace windrow::cli
