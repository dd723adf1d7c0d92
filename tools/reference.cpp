// The man page and shell completion, from the same definitions as the help.
#include <fmt/core.h>

#include "windrow/tools/commands.h"
#include "windrow/tools/job.h"

namespace windrow::cli {
namespace {

using CommandVisitor = std::function<void(const std::string& path, const Command&)>;

/// `path` has the words after "windrow", each led by a space.
void for_each_command(const Command& command, const CommandVisitor& visit,
                      const std::string& path = "") {
  visit(path, command);
  for (const Command& sub : command.subcommands)
    for_each_command(sub, visit, path + " " + sub.name);
}

std::string replaced(std::string text, std::string_view from, std::string_view to) {
  for (size_t at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size()))
    text.replace(at, from.size(), to);
  return text;
}

bool is_named(const Option& option) { return option.names[0] == '-'; }

/// Separated by spaces; empty unless the value is one of a few words.
std::string choices_of(const Option& option) {
  const bool listed =
      option.value.find('|') != std::string::npos && option.value == lower_case(option.value);
  return listed ? replaced(option.value, "|", " ") : "";
}

std::string roff(const std::string& text) {
  const std::string escaped =
      replaced(replaced(replaced(text, "\\", "\\e"), "-", "\\-"), "'", "\\(aq");
  return "\\&" + replaced(replaced(escaped, "`", "\\(ga"), "\n", "\n\\&");
}

std::string man_entry(const Option& option) {
  return fmt::format(".TP\n\\fB{}\\fR \\fI{}\\fR\n{}\n", roff(replaced(option.names, ",", ", ")),
                     is_named(option) ? roff(option.value) : "", roff(option.help));
}

std::string man_page(const Command& root) {
  std::string page = fmt::format(
      ".TH WINDROW 1 \"\" \"windrow {}\"\n.SH NAME\nwindrow \\- {}\n.SH SYNOPSIS\n\\fBwindrow\\fR "
      "\\fICOMMAND\\fR [\\fIOPTIONS\\fR]\n.SH COMMANDS\n",
      WINDROW_VERSION, root.summary);
  // A group of options that several commands have is described once.
  std::vector<std::pair<std::string, std::string>> groups;
  for_each_command(root, [&](const std::string& path, const Command& command) {
    if (path.empty()) return;
    std::string usage = "windrow" + path + (command.subcommands.empty() ? "" : " PROGRAM");
    std::string own;
    std::vector<std::pair<std::string, std::string>> shared;
    for (const Option& option : command.options) {
      if (!is_named(option))
        usage += fmt::format(option.required ? fmt::runtime(" {}{}") : fmt::runtime(" [{}{}]"),
                             option.names, option.many ? "..." : "");
      if (!option.group.empty() && (shared.empty() || shared.back().first != option.group))
        shared.emplace_back(option.group, "");
      (option.group.empty() ? own : shared.back().second) += man_entry(option);
    }
    page += fmt::format(".SS \"{}\"\n{}\n.PP\n.nf\n{}\n.fi\n{}", roff(usage), roff(command.summary),
                        roff(command.examples), own);
    for (const auto& group : shared) {
      const auto number = std::ranges::find(groups, group) - groups.begin();
      if (static_cast<size_t>(number) == groups.size()) groups.push_back(group);
      page += fmt::format("{}{} ({}){}\n", &group == shared.data() ? ".PP\nAlso: " : "",
                          roff(group.first), number + 1, &group == &shared.back() ? "." : ",");
    }
  });
  page += ".SH \"SHARED OPTIONS\"\n";
  for (size_t i = 0; i < groups.size(); ++i)
    page += fmt::format(".SS \"({}) {}\"\n{}", i + 1, roff(groups[i].first), groups[i].second);
  return page + ".SH \"EXIT STATUS\"\n0 for success, 1 for failure, 2 for wrong usage.\n";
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
      if (!is_named(option)) continue;
      names += " " + replaced(option.names, ",", " ");
      if (!option.value.empty())
        values += fmt::format("        {}) names='{}' ;;\n", replaced(option.names, ",", " | "),
                              choices_of(option));
    }
    std::string otherwise = fmt::format("names='{}'", names);
    if (command.subcommands.empty()) {
      const std::string first = command.options.empty() || is_named(command.options[0])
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
      if (!is_named(option) && choices.empty()) continue;
      script += fmt::format("complete -c windrow -n '__windrow_in \"{}\\b\"'", path);
      for (const std::string& name :
           is_named(option) ? split_at_commas(option.names) : std::vector<std::string>())
        script += name.starts_with("--") ? " -l " + name.substr(2) : " -s " + name.substr(1);
      script += fmt::format("{}{} -d {}\n", is_named(option) && !option.value.empty() ? " -r" : "",
                            choices.empty() ? "" : " -fa " + quoted(choices), quoted(option.help));
    }
  });
  return script;
}

}  // namespace

Command manual_command() {
  return {.name = "manual",
          .summary = "Print the man page",
          .examples = "  windrow manual | man -l -",
          .run = [] { print(man_page(windrow_command())); }};
}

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
