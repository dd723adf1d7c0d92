#pragma once

#include <memory>
#include <optional>

#include "windrow/engine/matrix/row_passes.h"
#include "windrow/engine/parts/owned_queries.h"
#include "windrow/engine/results.h"
#include "windrow/storage/input/side_file.h"
#include "windrow/storage/output/pair_table.h"
#include "windrow/tools/graph_input.h"

namespace windrow::cli {

struct RunArguments;
class Rank;

/// A program's run on the graph that the command line names. On several ranks, all must call the
/// functions that write, and rank 0 alone reads and writes files.
class Run {
 public:
  /// `rank` is null on one machine.
  Run(const RunArguments& arguments, Rank* rank);

  /// Runs the program. On several ranks, the others hear of its error or its end.
  void perform(const std::function<void(Run&)>& program);

  Job job;

  Engine& engine() { return *engine_; }

  /// A file that one of the program's options names. The options for text files hold for it if
  /// GRAPH is a store; else only those that are not about columns and rows.
  [[nodiscard]] SideFile side_file(const std::string& path) const;

  /// Returns `path`. Throws `UsageError` if the run would write over it.
  [[nodiscard]] std::string input_file(const std::string& path) const;

  /// The same for a small file that every rank reads: the others get a copy from rank 0.
  [[nodiscard]] std::string shared_file(const std::string& path);

  /// Prints a line of summary on standard error, with the time that the program has taken.
  void summarize(const std::string& text);

  /// Writes the result where and as the command line says.
  void write(const VertexValues& result);
  void write_pairs(const std::function<void(PairTable&)>& fill);

  /// Takes a row, with a cell for each column.
  using AddRow = std::function<void(const uint64_t*)>;
  /// Streams out the rows that `fill` adds. For a terminal, `fill` is ended by an exception once it
  /// has enough.
  void write_rows(std::vector<TableColumn> columns, const std::function<void(const AddRow&)>& fill);
  /// Has each rank `answer` the queries of its own sources; see `answer_at_owners`.
  void answer_queries(Sources sources, size_t width, const AddRow& add,
                      const std::function<void(const Sources&, const AddQueryRow&)>& answer);
  /// Streams out a `.npy` matrix of the NumPy type `dtype`, whose bytes `fill` writes.
  void write_matrix(const std::string& dtype, uint64_t rows, uint64_t columns,
                    const std::function<void(const std::function<void(Bytes)>&)>& fill);

  using AddVectors = std::function<void(Bytes)>;
  /// Streams out a vector for each vertex, which `fill` adds in ascending order of id: as a `.npy`
  /// matrix, or as a table.
  void write_vectors(RowShape shape, const std::function<void(const AddVectors&)>& fill);

  /// After `write`: lets a later run tell which graph the file is of. See `origin_of_result`.
  void note_origin();

  /// Throws `UsageError` if `--top` was given to `program`.
  void refuse_top(const std::string& program) const;

  [[nodiscard]] TableFormat format() const;
  [[nodiscard]] std::optional<uint64_t> top() const;
  /// How many rows to print, if not all: `top`, or a few for a terminal.
  std::optional<uint64_t> row_limit();

 private:
  /// Whether this is the only rank, or the first.
  [[nodiscard]] bool has_files() const;
  void start();
  void finish(bool cut_for_terminal);

  const RunArguments& arguments_;
  Rank* rank_;

  std::optional<OutputFile> output_;
  TableFormat format_;
  bool to_terminal_ = false;
  std::unique_ptr<Store> own_store_;
  const Store* store_ = nullptr;
  std::unique_ptr<Cluster> cluster_;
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
};

/// ppr, walk, sample, shadow and line.
std::vector<Program> query_programs();
/// aggregate and gnn.
std::vector<Program> gnn_programs();

std::vector<Option> checkpoint_options(CheckpointOptions& checkpoint, const std::string& when);

/// Adds the graph, output, checkpoint and resource options that all programs have.
Command command_for(Program program);

/// The `main` of an executable for one program: returns its exit status.
int run_program(Program program, int argc, const char* const* argv);

}  // namespace windrow::cli
