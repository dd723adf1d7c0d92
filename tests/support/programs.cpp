#include "support/programs.h"

#include "windrow/programs/registry.h"

namespace windrow::test {

CollectedResult run_builtin(Engine& engine, const std::string& name, const Settings& settings) {
  const BuiltinProgram program = builtin_program(name);
  for (const auto& [key, value] : settings) program.option(key).set(value);
  if (program.check) program.check();
  CollectedRun run(engine);
  program.perform(run);
  return std::move(run.result);
}

std::vector<double> numbers_of(const CollectedResult& result, size_t column) {
  const bool real = result.columns.at(column).kind == CellKind::kReal;
  std::vector<double> numbers;
  for (const uint64_t cell : result.cells.at(column))
    numbers.push_back(real ? std::bit_cast<double>(cell) : static_cast<double>(cell));
  return numbers;
}

}  // namespace windrow::test
