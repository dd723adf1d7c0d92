#include "windrow/programs/registry.h"

#include <tuple>

#include "windrow/base/error.h"
#include "windrow/base/option_names.h"
#include "windrow/engine/distributed/collectives.h"

namespace windrow {

const ProgramOption& BuiltinProgram::option(const std::string& key) const {
  const auto found = std::ranges::find(options, key, &ProgramOption::key);
  if (found == options.end()) throw UsageError(name + " has no option " + excerpt(key));
  return *found;
}

void BuiltinProgram::perform(ProgramRun& in) const {
  if (on_ranks == OnRanks::kRefused) require_one_machine(in.engine(), name);
  for (const ProgramOption& given : options) {
    if (given.input != nullptr && !given.input->earlier.empty() && !given.is_repeatable)
      in.warn(name + " takes one " + windrow::option(given.key) + ", so only " +
              excerpt(given.input->text) + " counts; give it once, and run again for the others");
  }
  in.columns = columns;
  const bool has_labels =
      result == ResultKind::kVertexValues && columns[0].kind == CellKind::kIdIndex;
  in.overview = has_labels ? Overview::kGroups : overview;
  run(in);
}

std::vector<BuiltinProgram> builtin_programs() {
  std::vector<BuiltinProgram> programs = collect_programs();
  std::ranges::sort(programs, {}, [](const BuiltinProgram& program) {
    return std::tie(program.family, program.name);
  });
  return programs;
}

BuiltinProgram builtin_program(const std::string& name) {
  for (BuiltinProgram& program : collect_programs()) {
    if (program.name == name) return std::move(program);
  }
  throw UsageError("there is no program " + excerpt(name));
}

}  // namespace windrow
