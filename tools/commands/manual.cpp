// The man page, from the same definitions as the help.
#include <fmt/core.h>

#include "windrow/tools/cli/job.h"
#include "windrow/tools/commands/commands.h"

namespace windrow::cli {
namespace {

std::string roff(const std::string& text) {
  const std::string escaped =
      replaced(replaced(replaced(text, "\\", "\\e"), "-", "\\-"), "'", "\\(aq");
  return "\\&" + replaced(replaced(escaped, "`", "\\(ga"), "\n", "\n\\&");
}

std::string man_entry(const Option& option) {
  return fmt::format(".TP\n\\fB{}\\fR \\fI{}\\fR\n{}\n", roff(replaced(option.names, ",", ", ")),
                     option.is_named() ? roff(option.value) : "", roff(option.help));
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
      if (!option.is_named())
        usage += fmt::format(option.required ? fmt::runtime(" {}{}") : fmt::runtime(" [{}{}]"),
                             option.names, option.many ? "..." : "");
      if (!option.group.empty() && (shared.empty() || shared.back().first != option.group))
        shared.emplace_back(option.group, "");
      (option.group.empty() ? own : shared.back().second) += man_entry(option);
    }
    page +=
        fmt::format(".SS \"{}\"\n{}\n.PP\n.nf\n{}\n.fi\n{}", roff(usage),
                    roff(command.summary) +
                        (command.description.empty() ? "" : "\n.PP\n" + roff(command.description)),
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

}  // namespace

Command manual_command() {
  return {.name = "manual",
          .summary = "Print the man page",
          .examples = "  windrow manual | man -l -",
          .run = [] { print(man_page(windrow_command())); }};
}

}  // namespace windrow::cli
