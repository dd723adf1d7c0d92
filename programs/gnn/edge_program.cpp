#include "windrow/programs/gnn/edge_program.h"

#include <numeric>

#include "windrow/base/sizes.h"

namespace windrow {

EdgeProgram::Value EdgeProgram::add(Step step) {
  steps_.push_back(std::move(step));
  return steps_.size() - 1;
}

EdgeProgram::Value EdgeProgram::source(size_t matrix, size_t first, size_t columns) {
  return add({Kind::kSource, columns, {matrix, first}});
}

EdgeProgram::Value EdgeProgram::target(size_t matrix, size_t first, size_t columns) {
  return add({Kind::kTarget, columns, {matrix, first}});
}

EdgeProgram::Value EdgeProgram::weight() { return add({Kind::kWeight, 1}); }

EdgeProgram::Value EdgeProgram::constant(double value, size_t columns) {
  return add({.kind = Kind::kConstant, .columns = columns, .constants = {value}});
}

EdgeProgram::Value EdgeProgram::constants(std::span<const float> row) {
  return add(
      {.kind = Kind::kConstant, .columns = row.size(), .constants = {row.begin(), row.end()}});
}

EdgeProgram::Value EdgeProgram::apply(Arithmetic operation, const std::vector<Value>& operands) {
  const auto operand = [&](size_t i) { return operands.at(i < operands.size() ? i : 0); };
  return add({Kind::kArithmetic,
              steps_.at(operand(0)).columns,
              {operand(0), operand(1), operand(2)},
              {},
              operation});
}

std::vector<EdgeProgram::Stretch> EdgeProgram::stretches_of(const Columns& picks) {
  std::vector<Stretch> stretches;
  for (size_t first = 0, end = 1; first < picks.size(); first = end++) {
    const bool repeats = end < picks.size() && picks[end] == picks[first];
    while (end < picks.size() && picks[end] == picks[end - 1] + (repeats ? 0 : 1)) ++end;
    stretches.push_back({first, picks[first], end - first, repeats});
  }
  return stretches;
}

EdgeProgram::Value EdgeProgram::spread(Value value, const Columns& picks) {
  return add({.kind = Kind::kSpread,
              .columns = picks.size(),
              .operands = {value},
              .stretches = stretches_of(picks)});
}

EdgeProgram::Value EdgeProgram::fold(Value value, const Columns& picks, size_t columns) {
  return add({.kind = Kind::kFold,
              .columns = columns,
              .operands = {value},
              .stretches = stretches_of(picks)});
}

size_t EdgeProgram::result_columns() const {
  size_t columns = 0;
  for (const Value value : results) columns += steps_.at(value).columns;
  return columns;
}

/// One worker's registers: for each step, its values for a batch of edges.
template <class T>
class EdgeProgram::Machine {
 public:
  Machine(Engine& engine, const EdgeProgram& program) : program_(program) {
    size_t columns = 1;
    for (const Step& step : program.steps_) columns += step.columns;
    batch_ = std::clamp<size_t>(24 * kKiB / sizeof(T) / columns, 4, kMostEdges);
    size_t size = 0;
    for (const Step& step : program.steps_)
      starts_.push_back(
          std::exchange(size, size + round_up(batch_ * step.columns, kVectorBytes / sizeof(T))));
    registers_ = engine.memory().allocate<T>(size);
    for (size_t i = 0; i < starts_.size(); ++i) {
      const Step& step = program.steps_[i];
      for (size_t k = 0; k < batch_ * step.columns && step.kind == Kind::kConstant; ++k)
        values(i)[k] = static_cast<T>(step.constants[k % step.constants.size()]);
    }
    std::iota(counting_.begin(), counting_.end(), 0);
  }

  void run(const RowTile& tile, const EdgeBlock& block, bool skips_loops) {
    size_ = 0;
    for (size_t i = 0; i < block.sources.size(); ++i) {
      if (i + kLead < block.sources.size()) prefetch_ends(tile, block, i + kLead);
      if (skips_loops && block.sources[i] == tile.at.targets.begin + block.targets[i]) continue;
      sources_[size_] = block.sources[i];
      targets_[size_] = block.targets[i];
      weights_[size_] = block.weights.empty() ? 1 : static_cast<T>(block.weights[i]);
      if (++size_ == batch_) flush(tile);
    }
    flush(tile);
  }

 private:
  static constexpr size_t kMostEdges = 128;
  static constexpr size_t kLead = 8;

  [[nodiscard]] T* values(Value value) const { return registers_.data() + starts_[value]; }
  [[nodiscard]] std::byte* bytes(Value value) const {
    return reinterpret_cast<std::byte*>(values(value));
  }

  static void prefetch_ends(const RowTile& tile, const EdgeBlock& block, size_t i) {
    const auto fetch = [](const std::byte* row, size_t size) {
      for (size_t at = 0; at < std::min<size_t>(size, 1024); at += kVectorBytes) prefetch(row, at);
    };
    if (block.sources[i] != block.sources[i - 1]) {
      for (const RowView& view : tile.sources) fetch(view.row(block.sources[i]), view.stride);
    }
    for (const RowView& view : tile.targets)
      fetch(view.row(tile.at.targets.begin + block.targets[i]), view.stride);
    fetch(tile.sums + block.targets[i] * tile.columns * sizeof(T), tile.columns * sizeof(T));
  }

  void flush(const RowTile& tile) {
    for (size_t i = 0; i < starts_.size(); ++i) evaluate(tile, program_.steps_[i], values(i));
    std::array<uint8_t, kMostEdges> due;
    const bool compensated = tile.carries != nullptr;
    if (compensated) tile.count_terms({targets_.data(), size_}, due.data());
    std::byte* sums = tile.sums;
    for (const Value value : program_.results) {
      const size_t columns = program_.steps_[value].columns;
      reduce_rows(program_.reduction, {size_, columns, sizeof(T), bytes(value), columns * sizeof(T),
                                       counting_.data(), sums, tile.columns * sizeof(T),
                                       targets_.data(), nullptr, compensated ? due.data() : nullptr,
                                       compensated ? tile.carries + (sums - tile.sums) : nullptr});
      sums += columns * sizeof(T);
    }
    size_ = 0;
  }

  void evaluate(const RowTile& tile, const Step& step, T* out) const {
    const auto [a, b, c] = step.operands;
    const size_t columns = step.columns;
    switch (step.kind) {
      case Kind::kSource:
        for (size_t i = 0; i < size_; ++i)
          std::copy_n(tile.sources[a].row<T>(sources_[i]) + b, columns, out + i * columns);
        break;
      case Kind::kTarget:
        for (size_t i = 0; i < size_; ++i) {
          std::copy_n(tile.targets[a].row<T>(tile.at.targets.begin + targets_[i]) + b, columns,
                      out + i * columns);
        }
        break;
      case Kind::kWeight:
        std::copy_n(weights_.data(), size_, out);
        break;
      case Kind::kConstant:
        break;
      case Kind::kArithmetic:
        compute(step.operation, {bytes(a), bytes(b), bytes(c)}, reinterpret_cast<std::byte*>(out),
                size_ * columns, sizeof(T));
        break;
      case Kind::kSpread:
        for (size_t i = 0; i < size_; ++i)
          spread(step, values(a) + i * program_.steps_[a].columns, out + i * columns);
        break;
      case Kind::kFold:
        std::fill_n(out, size_ * columns, 0);
        for (size_t i = 0; i < size_; ++i)
          fold(step, values(a) + i * program_.steps_[a].columns, out + i * columns);
    }
  }

  static void spread(const Step& step, const T* narrow, T* wide) {
    for (const Stretch& part : step.stretches) {
      part.repeats ? std::fill_n(wide + part.wide, part.length, T{narrow[part.narrow]})
                   : std::copy_n(narrow + part.narrow, part.length, wide + part.wide);
    }
  }

  static void fold(const Step& step, const T* wide, T* narrow) {
    for (const Stretch& part : step.stretches) {
      const T* from = wide + part.wide;
      if (!part.repeats) {
        for (size_t i = 0; i < part.length; ++i) narrow[part.narrow + i] += from[i];
        continue;
      }
      T sum = 0;
#pragma omp simd reduction(+ : sum)
      for (size_t i = 0; i < part.length; ++i) sum += from[i];
      narrow[part.narrow] += sum;
    }
  }

  const EdgeProgram& program_;
  size_t batch_;
  std::vector<size_t> starts_;
  Buffer<T> registers_;
  size_t size_ = 0;
  std::array<Vertex, kMostEdges> sources_{};
  std::array<Vertex, kMostEdges> targets_{};
  std::array<T, kMostEdges> weights_{};
  std::array<Vertex, kMostEdges> counting_{};
};

void EdgeProgram::run(Engine& engine, const std::vector<const VertexMatrix*>& sources,
                      const std::vector<const VertexMatrix*>& targets, VertexMatrix& result) const {
  const bool weights = engine.weighted() && std::ranges::any_of(steps_, [](const Step& step) {
                         return step.kind == Kind::kWeight;
                       });
  with_value_type(result.shape().value_size, [&]<class T>(T) {
    std::vector<Machine<T>> machines;
    while (machines.size() < engine.workers()) machines.emplace_back(engine, *this);
    RowGather pass{sources, targets, weights,
                   reduction == Reduction::kSum && sizeof(T) == sizeof(float)};
    pass.begin = [&](const RowTile& tile) {
      clear_sums(reduction, tile.sums, tile.at.targets.size() * tile.columns, sizeof(T));
    };
    pass.edges = [&](const RowTile& tile, const EdgeBlock& block) {
      machines[tile.at.worker].run(tile, block, self_loops);
    };
    if (self_loops) {
      pass.diagonal = [&](const RowTile& tile, Interval vertices) {
        for_each_loop_block(
            tile.at, vertices, [](Vertex) { return 1.0; },
            [&](const EdgeBlock& loops) { machines[tile.at.worker].run(tile, loops, false); });
      };
    }
    pass.run(engine, result);
  });
}

}  // namespace windrow
