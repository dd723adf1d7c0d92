// The built-in programs on the command line.
#include "windrow/programs/registry.h"
#include "windrow/tools/cli/program.h"
#include "windrow/tools/commands/commands.h"

namespace windrow::cli {
namespace {

Command command_for_builtin(const BuiltinProgram& builtin) {
  Program program{builtin.name, builtin.summary, builtin.examples};
  for (const ProgramOption& option : builtin.options) {
    if (option.front_end == FrontEnd::kPython) continue;
    program.options.push_back({command_option(option.key), option.placeholder, option.full_help(),
                               option.set, option.is_required});
    program.options.back().sees_repeats = option.input != nullptr;
    program.reads_side_files |=
        option.type == "vertices" || option.type == "shares" || option.type == "pairs";
  }
  program.run = [builtin](Run& run) { builtin.perform(run); };
  program.check = builtin.check;
  program.on_ranks = builtin.on_ranks;
  Command command = command_for(std::move(program));
  command.description = builtin.description;
  return command;
}

}  // namespace

Command run_command() {
  Command command{"run", "Run a program on a graph",
                  "  windrow run pagerank graph --top 10\n  windrow run bfs --help"};
  for (const BuiltinProgram& program : builtin_programs())
    command.subcommands.push_back(command_for_builtin(program));
  return command;
}

}  // namespace windrow::cli
