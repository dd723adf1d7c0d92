#include "windrow/programs/program_option.h"

#include <fmt/format.h>

#include <array>

#include "windrow/base/error.h"

namespace windrow {

ProgramOption::ProgramOption(std::string name, std::string text, bool& target)
    : key(std::move(name)),
      help(std::move(text)),
      type("switch"),
      set([&target](const std::string&) { target = true; }) {}

ProgramOption::ProgramOption(std::string name, std::string text, uint64_t& target)
    : key(std::move(name)),
      help(std::move(text)),
      type("count"),
      placeholder("N"),
      initial(std::to_string(target)),
      set([&target](const std::string& given) { target = parse_count(given); }) {}

ProgramOption::ProgramOption(std::string name, std::string text, std::optional<uint64_t>& target)
    : key(std::move(name)),
      help(std::move(text)),
      type("count"),
      placeholder("N"),
      set([&target](const std::string& given) { target = parse_count(given); }) {}

ProgramOption::ProgramOption(std::string name, std::string text, std::vector<uint64_t>& target)
    : key(std::move(name)), help(std::move(text)), type("counts"), placeholder("N,N...") {
  set = [&target](const std::string& given) {
    target.clear();
    for (const std::string& count : split_at_commas(given)) target.push_back(parse_count(count, 1));
  };
}

ProgramOption::ProgramOption(std::string name, std::string text, double& target)
    : key(std::move(name)),
      help(std::move(text)),
      type("real"),
      placeholder("X"),
      initial(replaced(fmt::format("{}", target), "e-0", "e-")),
      set([&target](const std::string& given) { target = parse_real(given); }) {}

ProgramOption::ProgramOption(std::string name, std::string text, std::optional<double>& target)
    : key(std::move(name)),
      help(std::move(text)),
      type("real"),
      placeholder("X"),
      set([&target](const std::string& given) { target = parse_real(given); }) {}

ProgramOption::ProgramOption(std::string name, std::string text, std::vector<double>& target)
    : key(std::move(name)),
      help(std::move(text)),
      type("reals"),
      placeholder("X,X..."),
      initial(fmt::format("{}", fmt::join(target, ","))) {
  set = [&target](const std::string& given) {
    target.clear();
    for (const std::string& real : split_at_commas(given)) target.push_back(parse_real(real));
  };
}

ProgramOption::ProgramOption(std::string name, std::string text, ProgramInput& target,
                             InputKind holds)
    : key(std::move(name)), help(std::move(text)), input(&target) {
  constexpr std::array kTypes{"vertex",  "vertices", "shares", "pairs",
                              "earlier", "features", "floats", "file"};
  type = kTypes[static_cast<size_t>(holds)];
  placeholder = holds == InputKind::kVertex                                           ? "V"
                : holds == InputKind::kFeatures || holds == InputKind::kFloatFeatures ? "X.npy"
                                                                                      : "FILE";
  set = [&target](const std::string& given) {
    if (given.empty()) throw UsageError("the value is empty");
    if (!target.text.empty() && target.text != given) target.earlier.push_back(target.text);
    target.text = given;
  };
}

ProgramOption::ProgramOption(std::string name, std::string text, const char* names, size_t chosen)
    : key(std::move(name)),
      help(std::move(text)),
      type("choice"),
      placeholder(names),
      initial(choice_at(names, chosen)) {}

ProgramOption ProgramOption::required() && {
  is_required = true;
  initial.clear();
  return std::move(*this);
}

ProgramOption ProgramOption::positional() && {
  is_positional = true;
  return std::move(*this);
}

ProgramOption ProgramOption::repeatable() && {
  is_repeatable = true;
  return std::move(*this);
}

ProgramOption ProgramOption::only_for(FrontEnd only) && {
  front_end = only;
  return std::move(*this);
}

std::string ProgramOption::full_help() const {
  return initial.empty() ? help : fmt::format("{} (default: {})", help, initial);
}

}  // namespace windrow
