#pragma once

#include <array>

#include "windrow/engine/features/row_gather.h"
#include "windrow/programs/gnn/kernels.h"

namespace windrow {

/// An element-wise function of an edge, and how its target combines the results. It runs on a few
/// edges at a time, so nothing is held for each edge of the graph.
class EdgeProgram {
 public:
  /// Some numbers for each edge: the position of the step that makes them.
  using Value = size_t;
  using Columns = std::vector<uint32_t>;

  Reduction reduction = Reduction::kSum;
  /// Each vertex has exactly one loop, of weight 1, whatever the graph has.
  bool self_loops = false;
  /// Side by side, these are an edge's message.
  std::vector<Value> results;

  /// Columns of the source's or the target's row, in one of that side's matrices.
  Value source(size_t matrix, size_t first, size_t columns);
  Value target(size_t matrix, size_t first, size_t columns);
  Value weight();
  Value constant(double value, size_t columns);
  Value constants(std::span<const float> row);
  /// The operands are equally wide.
  Value apply(Arithmetic operation, const std::vector<Value>& operands);
  /// Column i is column `picks[i]` of `value`.
  Value spread(Value value, const Columns& picks);
  /// The adjoint: column i of `value` is added to column `picks[i]` of `columns`.
  Value fold(Value value, const Columns& picks, size_t columns);

  [[nodiscard]] size_t result_columns() const;

  /// All matrices are one panel of one precision. A vertex without in-edges gets what
  /// `clear_sums` gives.
  void run(Engine& engine, const std::vector<const VertexMatrix*>& sources,
           const std::vector<const VertexMatrix*>& targets, VertexMatrix& result) const;

 private:
  enum class Kind { kSource, kTarget, kWeight, kConstant, kArithmetic, kSpread, kFold };
  /// `length` wide columns in a row, with as many narrow ones or, if `repeats`, with one.
  struct Stretch {
    size_t wide;
    size_t narrow;
    size_t length;
    bool repeats;
  };
  struct Step {
    Kind kind;
    size_t columns;
    std::array<size_t, 3> operands = {};  // Values, or a matrix and a column.
    std::vector<double> constants = {};   // They repeat.
    Arithmetic operation = Arithmetic::kAdd;
    std::vector<Stretch> stretches = {};
  };
  template <class T>
  class Machine;

  static std::vector<Stretch> stretches_of(const Columns& picks);
  Value add(Step step);

  std::vector<Step> steps_;
};

}  // namespace windrow
