#pragma once

#include <variant>

#include "windrow/engine/features/row_passes.h"
#include "windrow/engine/queries/owned_queries.h"
#include "windrow/engine/results/vertex_values.h"
#include "windrow/storage/input/side_file.h"
#include "windrow/storage/output/overview.h"
#include "windrow/storage/output/pair_table.h"

namespace windrow {

struct ProgramInput;

/// Where a program gets its inputs and leaves its result. The command writes files, and Python
/// returns arrays. On several ranks, all must call the functions that write, and rank 0 alone reads
/// the inputs and gets the result.
class ProgramRun {
 public:
  using Figure = std::variant<bool, uint64_t, double>;
  /// Takes a row, with a cell for each column.
  using AddRow = std::function<void(const uint64_t*)>;
  using FillRows = std::function<void(const AddRow&)>;
  /// Takes the vectors of the next vertices, in ascending order of id.
  using AddVectors = std::function<void(Bytes)>;
  /// Answers some queries; see `answer_at_owners`.
  using Answer = std::function<void(const Sources&, const AddQueryRow&)>;

  virtual ~ProgramRun() = default;

  virtual Engine& engine() = 0;

  /// The result's columns, as the program declares them.
  std::vector<TableColumn> columns;
  /// What a terminal shows of a value for each vertex.
  Overview overview = Overview::kLargest;

  // Inputs.

  /// As `Engine::vertex_named`.
  Vertex vertex(const ProgramInput& input);
  /// The vertices of a list. On several ranks, each gets those that it owns.
  Frontier vertices(const ProgramInput& input);
  /// A text file that an option names, with the options for reading it.
  [[nodiscard]] virtual SideFile side_file(const std::string& path) const { return {path}; }
  /// A store with the ids of all vertices. On divided parts it is a collective, and the store has
  /// them only on rank 0.
  const Store& all_ids();
  /// The path at which this rank can read a small file that rank 0 has.
  virtual std::string shared_file(const std::string& path) { return path; }
  /// Without a `value_size`, doubles stay doubles and the rest become floats.
  virtual std::unique_ptr<RowInput> features(const ProgramInput& input,
                                             std::optional<size_t> value_size);

  /// How many of the largest values the user asked for, if not all.
  [[nodiscard]] virtual std::optional<uint64_t> top() const { return std::nullopt; }
  /// How many rows will be shown, if not all: `top`, or a few for a terminal.
  virtual std::optional<uint64_t> row_limit() { return top(); }
  /// Whether writing a value for each vertex goes through `with_ids`, if the values are id indexes.
  virtual bool looks_up_ids() { return false; }
  /// Throws `UsageError` if `top` is set.
  void refuse_top(const std::string& program) const;

  // What the user hears.

  /// A line about the whole result.
  virtual void summarize(const std::string& /*text*/) {}
  /// A reason to doubt the result.
  virtual void warn(const std::string& text) = 0;
  /// A figure of the whole run, for the statistics.
  virtual void record(const std::string& name, Figure figure) = 0;

  /// Describes one of the declared columns for `write`.
  template <class T, class Convert = std::identity>
  VertexValues column(size_t position, const VertexState<T>& state, Convert convert = {}) const {
    VertexValues values = values_of("", state, convert);
    if ((values.column.kind == CellKind::kReal) != (columns[position].kind == CellKind::kReal))
      throw std::logic_error("a program's values are not of the kind that it declares");
    values.column = columns[position];
    return values;
  }

  // The result. A program calls one of these, once.

  /// The declared column, with `convert(value)` for each vertex.
  template <class T, class Convert = std::identity>
  void write_values(const VertexState<T>& state, Convert convert = {}) {
    write(column(0, state, convert));
  }
  virtual void write(const VertexValues& result) = 0;
  /// `AddRow` may throw this once enough rows are shown.
  struct Enough {};
  /// Rows of `columns`.
  virtual void write_rows(const FillRows& fill) = 0;
  /// The rows that `answer` gives for `sources`, which count only on rank 0. After the last row,
  /// every rank calls `conclude`, which may still summarize and record.
  void write_answers(
      const Sources& sources, const Answer& answer, const std::function<void()>& conclude = [] {});
  /// The same, where the `count` rows are paths that hold only id indexes.
  virtual void write_paths(const Sources& sources, uint64_t /*count*/, const Answer& answer) {
    write_answers(sources, answer);
  }
  virtual void write_pairs(const std::function<void(PairSink&)>& fill) = 0;
  virtual void write_vectors(RowShape shape,
                             const std::function<void(const AddVectors&)>& fill) = 0;
  /// The same for a pass over features, in which each rank writes its own rows.
  virtual void write_matrix(RowShape shape, const std::function<void(RowOutput&)>& fill);

  /// After writing: lets a later run tell which graph the result is of.
  virtual void note_origin() {}

 protected:
  /// The most queries that are worth answering.
  [[nodiscard]] virtual uint64_t query_limit() const { return UINT64_MAX; }
  void answer_queries(Sources sources, const Answer& answer, const AddRow& add);

 private:
  std::unique_ptr<Store> gathered_ids_;
};

}  // namespace windrow
