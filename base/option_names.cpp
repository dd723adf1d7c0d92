#include "windrow/base/option_names.h"

#include <fmt/core.h>

namespace windrow {
namespace {

OptionSpelling chosen_spelling{command_option,
                               [](std::string_view key) { return command_option(key); }};

}  // namespace

void spell_options_as(const OptionSpelling& spelling) { chosen_spelling = spelling; }

std::string option(std::string_view key, std::string_view value) {
  return chosen_spelling.option(key, value);
}

std::string switch_on(std::string_view key) { return chosen_spelling.switch_on(key); }

std::string command_option(std::string_view key, std::string_view value) {
  return fmt::format("--{}{}{}", key, value.empty() ? "" : " ", value);
}

}  // namespace windrow
