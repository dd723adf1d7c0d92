// Shell completion, from the same definitions as the help.
#include <fmt/core.h>

#include "windrow/tools/cli/job.h"
#include "windrow/tools/commands/commands.h"

namespace windrow::cli {
namespace {

/// Separated by spaces; empty unless the value is one of a few words.
std::string choices_of(const Option& option) {
  const bool listed =
      option.value.find('|') != std::string::npos && option.value == lower_case(option.value);
  return listed ? replaced(option.value, "|", " ") : "";
}

/// Sets `names` to the words that can come next after the words `$1` and `$2` and just after `$3`.
/// Bash and zsh both read it.
std::string shell_function(const Command& root) {
  std::string cases;
  for_each_command(root, [&](const std::string& path, const Command& command) {
    std::string names = "--help";
    std::string values;
    for (const Command& sub : command.subcommands) names += " " + sub.name;
    for (const Option& option : command.options) {
      if (!option.is_named()) continue;
      names += " " + replaced(option.names, ",", " ");
      if (!option.value.empty())
        values += fmt::format("        {}) names='{}' ;;\n", replaced(option.names, ",", " | "),
                              choices_of(option));
    }
    std::string otherwise = fmt::format("names='{}'", names);
    if (command.subcommands.empty()) {
      const std::string first = command.options.empty() || command.options[0].is_named()
                                    ? ""
                                    : choices_of(command.options[0]);
      otherwise = fmt::format("names='{}'; [[ $4 != -* ]] || {}", first, otherwise);
    }
    // The longest path must come first.
    cases.insert(
        0, fmt::format("    '{} '*)\n      case $3 in\n{}        *) {} ;;\n      esac ;;\n", path,
                       values, otherwise));
  });
  return "# Sets `names` from the first two words, the last one, and the one being "
         "typed.\n_windrow_names() {\n  case \" $1 $2 \" in\n" +
         cases + "  esac\n}\n";
}

std::string bash_completion(const Command& root) {
  return shell_function(root) + R"script(_windrow() {
  local names before=("${COMP_WORDS[@]:1:COMP_CWORD-1}") typed=${COMP_WORDS[COMP_CWORD]}
  _windrow_names "${before[0]-}" "${before[1]-}" "${COMP_WORDS[COMP_CWORD-1]}" "$typed"
  mapfile -t COMPREPLY < <(compgen -W "$names" -- "$typed")
}
complete -o default -F _windrow windrow
)script";
}

std::string zsh_completion(const Command& root) {
  return "#compdef windrow\n" + shell_function(root) +
         R"script(local names before=(${words[2,CURRENT-1]})
_windrow_names "${before[1]-}" "${before[2]-}" "${words[CURRENT-1]}" "$PREFIX"
compadd -- ${=names} || _files
)script";
}

std::string fish_completion(const Command& root) {
  std::string script =
      "function __windrow_in\n  string match -qr -- \"^\\S+$argv[1]\" (string join ' ' -- "
      "(commandline -opc))\nend\n";
  const auto quoted = [](const std::string& text) {
    return "'" + replaced(replaced(text, "\\", "\\\\"), "'", "\\'") + "'";
  };
  for_each_command(root, [&](const std::string& path, const Command& command) {
    for (const Command& sub : command.subcommands)
      script += fmt::format("complete -c windrow -n '__windrow_in \"{}\\$\"' -fa {} -d {}\n", path,
                            sub.name, quoted(sub.summary));
    for (const Option& option : command.options) {
      const std::string choices = choices_of(option);
      if (!option.is_named() && choices.empty()) continue;
      script += fmt::format("complete -c windrow -n '__windrow_in \"{}\\b\"'", path);
      for (const std::string& name :
           option.is_named() ? split_at_commas(option.names) : std::vector<std::string>())
        script += name.starts_with("--") ? " -l " + name.substr(2) : " -s " + name.substr(1);
      script += fmt::format("{}{} -d {}\n", option.is_named() && !option.value.empty() ? " -r" : "",
                            choices.empty() ? "" : " -fa " + quoted(choices), quoted(option.help));
    }
  });
  return script;
}

}  // namespace

Command completion_command() {
  const auto shell = std::make_shared<size_t>();
  return {.name = "completion",
          .summary = "Print a shell's completion script",
          .examples =
              "  source <(windrow completion bash)\n  windrow completion zsh > ~/.zfunc/_windrow",
          .options = {required(choice("SHELL", "bash|zsh|fish", "bash, zsh or fish", *shell))},
          .run = [shell] {
            print(std::array{bash_completion, zsh_completion,
                             fish_completion}[*shell](windrow_command()));
          }};
}

}  // namespace windrow::cli
