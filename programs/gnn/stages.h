#pragma once

#include <vector>

#include "windrow/programs/gnn/layers.h"

namespace windrow {

/// What happens to a vertex between two passes over the edges: one layer that gathers is finished,
/// the layers that follow are applied, and the next that gathers is prepared. Values that a later
/// stage needs, as across a skip connection, travel in the last columns of `kept`.
class DenseStage {
 public:
  /// One more than the model has layers that gather. They refer to it.
  static std::vector<DenseStage> all_of(const Model& model);

  const Layer* prepares = nullptr;  ///< Null in the last stage, whose `message` is the output.
  size_t message_columns = 0;
  size_t kept_columns = 0;
  /// About the floats that a row takes while the stage runs.
  size_t widest = 0;

  /// The first stage gets the features. Each other gets what was gathered, and what the stage
  /// before has kept.
  [[nodiscard]] Prepared apply(Batch batch, const Batch& kept) const;

 private:
  const Model* model_ = nullptr;
  size_t first_ = 0;  // The layers that it applies.
  size_t end_ = 0;
  std::vector<size_t> carried_in_;
  std::vector<size_t> carried_out_;
  /// For each value, the last layer that takes it.
  std::shared_ptr<const std::vector<size_t>> last_uses_;
};

}  // namespace windrow
