// The built-in programs. The command, Python and the manual's tables are all made from this list.
//
// To add a program, define `BuiltinProgram NAME_program()` in any source file below programs/. The
// build finds it there.
#pragma once

#include "windrow/engine/distributed/on_ranks.h"
#include "windrow/programs/program_option.h"
#include "windrow/programs/program_run.h"

namespace windrow {

/// Programs are listed by family, and then by name.
enum class Family { kAnalytics, kQueries, kFeatures };

/// What a program writes.
enum class ResultKind {
  kVertexValues,  ///< Values for each vertex. With some options, rows for a few of them.
  kRows,          ///< A table.
  kEmbeddings,    ///< A vector for each vertex, which Python returns beside the ids.
  kMatrix,        ///< A row of features for each vertex, which may be larger than memory.
};

struct BuiltinProgram {
  std::string name;
  Family family = Family::kAnalytics;
  std::string summary;      ///< A line for lists.
  std::string description;  ///< Sentences that define the result, for every front end.
  std::string examples;     ///< Command lines.
  ProgramOptions options = {};

  ResultKind result = ResultKind::kVertexValues;
  /// Without the column `vertex` of a result that has a row for each vertex.
  std::vector<TableColumn> columns;
  /// What a terminal shows of a value for each vertex. Labels are always shown as groups.
  Overview overview = Overview::kLargest;

  VertexMemory memory;
  std::string work;                ///< The passes that it makes, for the manual.
  std::string checkpoints = "no";  ///< "yes", "no", or when it makes them.

  OnRanks on_ranks = OnRanks::kWidened;

  /// Optional: throws `UsageError` for bad options, before any work is done.
  std::function<void()> check = {};
  std::function<void(ProgramRun&)> run;

  /// Set for a program whose Python method is `GraphBase._NAME` rather than `run`: queries that
  /// servers answer too, and that keep their tables between calls.
  struct PythonMethod {
    std::string name;
    std::string returns;
  };
  std::optional<PythonMethod> python = {};

  /// The option with this key. Throws `UsageError` if there is none.
  [[nodiscard]] const ProgramOption& option(const std::string& key) const;
  /// Runs the program with the values that its options have been given.
  void perform(ProgramRun& in) const;
};

/// New instances, whose options have their defaults.
std::vector<BuiltinProgram> builtin_programs();
/// Throws `UsageError` if there is no such program.
BuiltinProgram builtin_program(const std::string& name);

/// The same in no order. The build writes this function.
std::vector<BuiltinProgram> collect_programs();

}  // namespace windrow
