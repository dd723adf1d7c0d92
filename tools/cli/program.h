#pragma once

#include <memory>
#include <optional>

#include "windrow/engine/distributed/on_ranks.h"
#include "windrow/engine/distributed/widening.h"
#include "windrow/programs/program_run.h"
#include "windrow/tools/cli/graph_input.h"

namespace windrow::cli {

struct RunArguments;
class Rank;

/// A program's run on the graph that the command line names. It writes the result where and as the
/// command line says.
class Run final : public ProgramRun {
 public:
  /// `rank` is null on one machine.
  Run(const RunArguments& arguments, Rank* rank);

  /// Runs the program. On several ranks, the others hear of its error or its end.
  void perform(const std::function<void(Run&)>& program);

  Job job;

  Engine& engine() override { return *engine_; }

  /// The options for text files hold for it if GRAPH is a store; else only those that are not about
  /// columns and rows.
  [[nodiscard]] SideFile side_file(const std::string& path) const override;
  std::string shared_file(const std::string& path) override;
  std::unique_ptr<RowInput> features(const ProgramInput& input,
                                     std::optional<size_t> value_size) override;
  [[nodiscard]] std::optional<uint64_t> top() const override;
  std::optional<uint64_t> row_limit() override;
  bool looks_up_ids() override;

  /// Prints it on standard error, with the time that the program has taken.
  void summarize(const std::string& text) override;
  void warn(const std::string& text) override {
    if (is_first()) job.progress.warn(text);
  }
  void record(const std::string& name, Figure figure) override;

  void write(const VertexValues& result) override;
  void write_rows(const FillRows& fill) override;
  void write_paths(const Sources& sources, uint64_t count, const Answer& answer) override;
  void write_pairs(const std::function<void(PairSink&)>& fill) override;
  void write_vectors(RowShape shape, const std::function<void(const AddVectors&)>& fill) override;
  void note_origin() override;

 private:
  [[nodiscard]] uint64_t query_limit() const override;
  /// Returns `path`. Throws `UsageError` if the run would write over it.
  [[nodiscard]] std::string input_file(const std::string& path) const;
  /// Streams out a `.npy` matrix of the NumPy type `dtype`, whose bytes `fill` writes.
  void write_npy(const std::string& dtype, uint64_t rows, uint64_t width,
                 const std::function<void(const AddVectors&)>& fill);
  /// Whether this is the only rank, or the first.
  [[nodiscard]] bool is_first() const;
  /// Whether each rank writes a file of its own.
  [[nodiscard]] bool writes_apart() const;
  [[nodiscard]] bool has_output() const { return is_first() || writes_apart(); }
  void write_whole(const Store& ids, const VertexValues& result);
  void start();
  /// `shown` says what a terminal got in place of the whole result.
  void finish(const std::string& shown = "");

  const RunArguments& arguments_;
  Rank* rank_;

  std::optional<OutputFile> output_;
  TableFormat format_;
  bool to_terminal_ = false;
  std::unique_ptr<Store> own_store_;
  const Store* store_ = nullptr;
  std::unique_ptr<Cluster> cluster_;
  std::unique_ptr<PartView> part_;
  std::optional<Engine> engine_;
  Stopwatch watch_;
};

/// A program's face on the command line.
struct Program {
  std::string name;
  std::string summary;
  std::string examples;
  std::vector<Option> options = {};
  std::function<void(Run&)> run = {};
  /// Optional: throws `UsageError` for bad options, before any work is done.
  std::function<void()> check = {};
  bool reads_side_files = false;
  OnRanks on_ranks = OnRanks::kWidened;
};

std::vector<Option> checkpoint_options(CheckpointOptions& checkpoint, const std::string& when);

/// Adds the graph, output, checkpoint and resource options that all programs have.
Command command_for(Program program);

/// The `main` of an executable for one program: returns its exit status.
int run_program(Program program, int argc, const char* const* argv);

}  // namespace windrow::cli
