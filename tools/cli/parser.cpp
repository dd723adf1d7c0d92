// The only file that knows CLI11, whose header is slow to compile.
#include <CLI/CLI.hpp>

#include <span>

#include "windrow/base/text.h"
#include "windrow/tools/cli/command.h"

namespace windrow::cli {
namespace {

void add_option(CLI::App& app, const Option& option) {
  const auto set = [&option](const std::string& given) {
    try {
      option.set(given);
    } catch (const UsageError& error) {
      throw CLI::ValidationError(option.names.substr(option.names.find(',') + 1), error.what());
    }
  };
  CLI::Option* added = nullptr;
  if (option.value.empty()) {
    added = app.add_flag_callback(
        option.names, [set] { set(""); }, option.help);
  } else if (option.many) {
    const auto set_all = [set](const std::vector<std::string>& all) {
      for (const std::string& given : all) set(given);
    };
    added = app.add_option_function<std::vector<std::string>>(option.names, set_all, option.help);
  } else {
    added = app.add_option_function<std::string>(option.names, set, option.help);
    if (option.is_named()) added->multi_option_policy(CLI::MultiOptionPolicy::TakeLast);
  }
  added->type_name(option.is_named() ? option.value : "")->required(option.required);
  if (!option.group.empty()) added->group(option.group);
}

/// Only the commands that `words` name are described in full, as all would take a twentieth of a
/// second.
void describe(CLI::App& app, const Command& command, std::span<const char* const> words) {
  constexpr size_t kHelpWidth = 80;
  if (!command.description.empty())
    app.description(command.summary + "\n\n" + wrapped(command.description, kHelpWidth) + "\n");
  app.footer("Examples:\n" + command.examples);
  for (const Option& option : command.options) add_option(app, option);
  for (const Command& sub : command.subcommands) {
    CLI::App& added = *app.add_subcommand(sub.name, sub.summary);
    if (std::find(words.begin(), words.end(), sub.name) != words.end()) describe(added, sub, words);
  }
  if (!command.subcommands.empty()) app.require_subcommand(0, 1);
}

}  // namespace

void parse_and_run(const Command& root, int argc, const char* const* argv) {
  CLI::App app(root.summary, root.name);
  app.get_formatter()->column_width(28);
  app.set_version_flag("--version", root.name + " " + WINDROW_VERSION);
  describe(app, root, {argv, argv + argc});

  // Found by hand, so that a mistyped name gets the list of right ones.
  const Command* command = &root;
  std::string path = root.name;
  for (int word = 1; !command->subcommands.empty(); ++word) {
    const std::string given = word < argc ? argv[word] : "";
    if (given == "-h" || given == "--help" || given == "--version") break;
    std::string names;
    const Command* parent = command;
    for (const Command& sub : parent->subcommands) {
      names += (names.empty() ? "" : ", ") + sub.name;
      if (sub.name == given) command = &sub;
    }
    if (command == parent) {
      throw UsageError("`" + path + "` must be followed by one of " + names +
                       (given.empty() ? "" : ", not " + excerpt(given)) + "; see `" + path +
                       " --help`");
    }
    path += " " + given;
  }

  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& success) {
    app.exit(success);
    return;
  } catch (const CLI::ParseError& error) {
    throw UsageError(std::string(error.what()) + "; see `" + path + " --help`");
  }
  command->run();
}

}  // namespace windrow::cli
