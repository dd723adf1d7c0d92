#include "windrow/programs/registry.h"

#include <tuple>

#include "windrow/base/error.h"

namespace windrow {

const ProgramOption& BuiltinProgram::option(const std::string& key) const {
  const auto found = std::ranges::find(options, key, &ProgramOption::key);
  if (found == options.end()) throw UsageError(name + " has no option " + excerpt(key));
  return *found;
}

void BuiltinProgram::perform(ProgramRun& in) const {
  in.columns = columns;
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
