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
  } else if (option.many || option.sees_repeats) {
    const auto set_all = [set](const std::vector<std::string>& all) {
      for (const std::string& given : all) set(given);
    };
    added = app.add_option_function<std::vector<std::string>>(option.names, set_all, option.help);
    if (!option.many)
      added->expected(1)->allow_extra_args(false)->multi_option_policy(
          CLI::MultiOptionPolicy::TakeAll);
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

/// The command that the words name, and its name in full. Stops at a command with subcommands if
/// the next word asks for help.
std::pair<const Command*, std::string> find_command(const Command& root,
                                                    std::span<const char* const> words) {
  const Command* command = &root;
  std::string path = root.name;
  for (size_t word = 1; !command->subcommands.empty(); ++word) {
    const std::string given = word < words.size() ? words[word] : "";
    if (given == "-h" || given == "--help" || given == "-V" || given == "--version") break;
    const auto found = std::ranges::find(command->subcommands, given, &Command::name);
    if (found != command->subcommands.end()) {
      command = &*found;
      path += " " + given;
      continue;
    }
    std::vector<std::string> names;
    std::vector<std::string> deeper;
    std::string list;
    for (const Command& sub : command->subcommands) {
      list += (names.empty() ? "" : ", ") + sub.name;
      names.push_back(sub.name);
      if (std::ranges::count(sub.subcommands, given, &Command::name) > 0)
        deeper.push_back(sub.name + " " + given);
    }
    const std::string guess =
        deeper.empty() ? did_you_mean(given, names) : "; did you mean " + deeper[0] + "?";
    throw UsageError("`" + path + "` must be followed by one of " + list +
                     (given.empty() ? "" : ", not " + excerpt(given)) +
                     (guess.empty() ? "; see `" + path + " --help`" : guess));
  }
  return {command, path};
}

/// About the first word that is like one of the command's flags, and is none; else "".
std::string note_on_misspelling(const Command& command, std::span<const char* const> words) {
  std::vector<std::string> flags{"--help"};
  for (const Option& option : command.options) {
    if (option.is_named())
      std::ranges::copy(split_at_commas(option.names), std::back_inserter(flags));
  }
  for (const std::string_view word : words) {
    const std::string flag(word.substr(0, word.find('=')));
    if (flag.size() < 3 || flag[0] != '-' || std::ranges::count(flags, flag) > 0) continue;
    if (const std::string guess = did_you_mean(flag, flags); !guess.empty())
      return "there is no flag " + excerpt(flag) + guess;
  }
  return "";
}

}  // namespace

void parse_and_run(const Command& root, int argc, const char* const* argv) {
  std::vector<const char*> words(argv, argv + argc);
  // `help run` is `run --help`, and no word at all asks for help too.
  const bool says_help = argc > 1 && std::string_view(argv[1]) == "help";
  if (!root.subcommands.empty() && (argc == 1 || says_help)) {
    if (says_help) words.erase(words.begin() + 1);
    words.push_back("--help");
  }
  CLI::App app(root.summary, root.name);
  app.get_formatter()->column_width(28);
  const auto has_v = [](const Option& option) { return option.names.starts_with("-V"); };
  app.set_version_flag(std::ranges::any_of(root.options, has_v) ? "--version" : "-V,--version",
                       root.name + " " + WINDROW_VERSION);
  describe(app, root, words);

  const auto [command, path] = find_command(root, words);
  try {
    app.parse(static_cast<int>(words.size()), words.data());
  } catch (const CLI::Success& success) {
    app.exit(success);
    return;
  } catch (const CLI::ParseError& error) {
    const std::string misspelling = note_on_misspelling(*command, words);
    throw UsageError(misspelling.empty() ? std::string(error.what()) + "; see `" + path + " --help`"
                                         : misspelling);
  }
  command->run();
}

}  // namespace windrow::cli
