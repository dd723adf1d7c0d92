#pragma once

#include <optional>
#include <string>

#include "windrow/base/stopwatch.h"
#include "windrow/storage/io/io_options.h"
#include "windrow/storage/io/output_file.h"
#include "windrow/tools/cli/command.h"
#include "windrow/tools/cli/report.h"
#include "windrow/tools/cli/terminal_progress.h"

namespace windrow::cli {

/// The options of every command that does work.
struct JobOptions {
  std::optional<uint64_t> memory;
  size_t threads = 0;  ///< 0: `default_threads`.
  std::string stats;
  bool quiet = false;
  bool strict = false;
  std::string temp;
  IoOptions io;

  void add_to(Command& command);
};

/// One run of a command: its workspace, its progress display and its statistics.
class Job {
 public:
  explicit Job(const JobOptions& options);

  TerminalProgress progress;
  Workspace workspace;
  /// For `--stats`. Commands add to it, or replace the defaults.
  Report stats;

  [[nodiscard]] double seconds() const { return watch_.seconds(); }

  void record(const IoReport& io);

  /// Ends the display, and writes the statistics if they were asked for.
  void finish();

 private:
  Stopwatch watch_;
  std::optional<OutputFile> stats_file_;
};

/// Throws `UsageError` if writing `output` would replace `input`, or a file of the store `input`.
void refuse_to_overwrite(const std::string& input, const std::string& output);

/// Writes to standard output.
void print(const std::string& text);

}  // namespace windrow::cli
