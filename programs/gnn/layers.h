// The parts of layers that need no edges.
#pragma once

#include "windrow/programs/gnn/model.h"

namespace windrow {

/// A few rows of floats.
struct Batch {
  Batch() = default;
  Batch(size_t row_count, size_t column_count)
      : rows(row_count), columns(column_count), values(rows * columns) {}

  [[nodiscard]] std::span<float> row(size_t i) { return {values.data() + i * columns, columns}; }
  [[nodiscard]] std::span<const float> row(size_t i) const {
    return {values.data() + i * columns, columns};
  }

  /// Some of its columns.
  [[nodiscard]] Batch slice(size_t first, size_t count) const;
  static Batch side_by_side(std::span<const Batch> parts);

  size_t rows = 0;
  size_t columns = 0;
  std::vector<float> values;
};

// `inputs` are the values that a layer takes, and are used up.

/// For a layer that does not gather.
Batch apply_layer(const Layer& layer, std::span<Batch> inputs);

/// What a layer that gathers makes of its inputs before the edges are followed.
struct Prepared {
  /// For the vertex's out-neighbours. The values come first, and then GAT's scores or the gates.
  Batch message;
  Batch kept;  ///< For the vertex itself; may have no columns.
};
Prepared prepare_layer(const Layer& layer, std::span<Batch> inputs);

/// The columns of such a layer's rows.
struct GatherShape {
  explicit GatherShape(const Layer& layer);

  size_t message;
  size_t kept;
  /// The first so many of `kept` take part in the message of each in-edge.
  size_t own;
  size_t values;    ///< Of the combined messages.
  size_t gathered;  ///< Those, and with attention the sum of each head's weights.
};

Batch finish_layer(const Layer& layer, Batch gathered, const Batch& kept);

}  // namespace windrow
