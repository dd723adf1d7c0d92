#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "windrow/base/error.h"
#include "windrow/base/text.h"

namespace windrow::cli {

/// A flag, an option with a value, or a positional argument.
struct Option {
  std::string names;  ///< "-o,--output"; no dashes for a positional argument.
  std::string value;  ///< What help calls the value; empty for a flag.
  std::string help;
  /// Called with each value given (for a flag, with ""). Throws `UsageError` for a bad one.
  std::function<void(const std::string&)> set;
  bool required = false;
  bool many = false;
  std::string group = {};  ///< Its heading in the help; empty for the command's own options.
  /// If it is given several times, `set` gets each value, and not only the last.
  bool sees_repeats = false;

  [[nodiscard]] bool is_named() const { return names[0] == '-'; }
};

/// A subcommand as plain data, which `parse_and_run` turns into a parser and its help.
struct Command {
  std::string name;
  std::string summary;
  std::string examples;
  std::vector<Option> options = {};
  std::vector<Command> subcommands = {};
  std::function<void()> run = {};
  std::string description = {};  ///< A paragraph for its own help and the man page.

  /// Appends `more` under the heading `group`.
  void add(std::vector<Option> more, const std::string& group = "");
};

/// Runs the command that the arguments name, or prints help. Throws `UsageError`.
void parse_and_run(const Command& root, int argc, const char* const* argv);

/// The same as a `main` function: handles signals, reports errors, and returns the exit status.
int run_main(const Command& root, int argc, const char* const* argv);

/// Whether a signal has asked the process to end.
bool stop_requested();

// Options that store their value in a variable, which must outlive the command.

Option flag(std::string names, std::string help, bool& target);
Option text(std::string names, std::string value, std::string help, std::string& target);
Option required(Option option);
/// The same options, which also call `watch` with each value given.
std::vector<Option> watched(std::vector<Option> options,
                            const std::function<void(const Option&, const std::string&)>& watch);

template <class Target>
Option integer(std::string names, std::string help, Target& target, uint64_t least = 0,
               uint64_t most = UINT64_MAX) {
  return {std::move(names), "N", std::move(help), [&target, least, most](const std::string& given) {
            target = static_cast<Target>(parse_count(given, least, most));
          }};
}

inline Option integer(std::string names, std::string help, std::optional<uint64_t>& target) {
  return {std::move(names), "N", std::move(help),
          [&target](const std::string& given) { target = parse_count(given); }};
}

Option real(std::string names, std::string help, double& target);
Option byte_size(std::string names, std::string help, std::optional<uint64_t>& target);

/// `choices` lists the names of the enumeration's values in order, separated by "|".
template <class Enum>
Option choice(std::string names, const std::string& choices, std::string help, Enum& target) {
  return {std::move(names), choices, std::move(help), [&target, choices](const std::string& given) {
            target = static_cast<Enum>(parse_choice(given, choices));
          }};
}

}  // namespace windrow::cli
