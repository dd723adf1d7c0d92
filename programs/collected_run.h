#pragma once

#include "windrow/programs/program_run.h"

namespace windrow {

/// What a program wrote. Like every array that is returned, it is outside the budget.
struct CollectedResult {
  std::vector<TableColumn> columns;
  /// For each column. A value for each vertex is in ascending order of id.
  std::vector<std::vector<uint64_t>> cells;
  RowShape shape;  ///< Of the `vectors`.
  std::vector<uint8_t> vectors;
  std::vector<std::pair<std::string, ProgramRun::Figure>> figures;
  std::vector<std::string> warnings;
};

/// A run that keeps its result in memory.
class CollectedRun : public ProgramRun {
 public:
  explicit CollectedRun(Engine& engine) : engine_(engine) {}

  CollectedResult result;

  Engine& engine() override { return engine_; }
  void warn(const std::string& text) override { result.warnings.push_back(text); }
  void record(const std::string& name, Figure figure) override {
    result.figures.emplace_back(name, figure);
  }

  void write(const VertexValues& values) override;
  void write_rows(const FillRows& fill) override;
  void write_pairs(const std::function<void(PairSink&)>& fill) override;
  void write_vectors(RowShape shape, const std::function<void(const AddVectors&)>& fill) override;

 private:
  Engine& engine_;
};

}  // namespace windrow
