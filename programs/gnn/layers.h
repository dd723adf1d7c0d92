// The parts of layers that need no edges.
#pragma once

#include "windrow/programs/gnn/model.h"

namespace windrow {

/// A few rows of floats.
struct Batch {
  Batch(size_t row_count, size_t column_count)
      : rows(row_count), columns(column_count), values(rows * columns) {}

  [[nodiscard]] std::span<float> row(size_t i) { return {values.data() + i * columns, columns}; }
  [[nodiscard]] std::span<const float> row(size_t i) const {
    return {values.data() + i * columns, columns};
  }

  size_t rows;
  size_t columns;
  std::vector<float> values;
};

/// For a layer that does not use edges.
void apply_layer(const Layer& layer, Batch& batch);

/// What a layer that uses edges makes of its input before they are followed.
struct Prepared {
  Batch message;  ///< For the vertex's out-neighbours. For GAT, the scores follow the values.
  Batch kept;     ///< For the vertex itself; may have no columns.
};
Prepared prepare_layer(const Layer& layer, const Batch& input);

/// Its output. For GAT, `gathered` has the weighted sums, then for each head the sum of weights.
Batch finish_layer(const Layer& layer, Batch gathered, const Batch& kept);

/// What happens to a vertex between two passes over the edges.
struct DenseStage {
  const Layer* finishes = nullptr;  ///< Null in the first stage, whose rows are the features.
  std::span<const Layer> applies;
  const Layer* prepares = nullptr;  ///< Null in the last, whose `message` is the model's output.

  [[nodiscard]] Prepared apply(Batch batch, const Batch& kept) const;
};
/// One more than the model has graph layers. They refer to it.
std::vector<DenseStage> stages_of(const Model& model);

}  // namespace windrow
