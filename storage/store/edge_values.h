#pragma once

#include <array>
#include <deque>
#include <vector>

#include "windrow/storage/store/store.h"

namespace windrow {

/// The weights or types of a block's edges, or both, or neither.
class EdgeValues {
 public:
  /// Weights come before types.
  explicit EdgeValues(std::span<const EdgeColumn> columns)
      : values_(columns.size()),
        weighted_(!columns.empty() && columns.front().lists == kWeightColumn.lists),
        typed_(!columns.empty() && columns.back().lists == kTypeColumn.lists) {}

  [[nodiscard]] size_t columns() const { return values_.size(); }
  [[nodiscard]] bool typed() const { return typed_; }

  /// By the column's position among those that were asked for.
  [[nodiscard]] const double* of(size_t column) const { return values_[column].data(); }
  [[nodiscard]] std::array<double, kBlockSize>& array(size_t column) { return values_[column]; }

  /// Null without weights.
  [[nodiscard]] const double* weights() const { return weighted_ ? of(0) : nullptr; }
  [[nodiscard]] double weight(size_t edge) const { return weighted_ ? of(0)[edge] : 1; }
  [[nodiscard]] EdgeType type(size_t edge) const {
    return typed_ ? static_cast<EdgeType>(values_.back()[edge]) : 0;
  }

  void set(size_t edge, double weight, EdgeType type) {
    if (weighted_) values_.front()[edge] = weight;
    if (typed_) values_.back()[edge] = type;
  }

 private:
  std::vector<std::array<double, kBlockSize>> values_;
  bool weighted_;
  bool typed_;
};

/// Reads some of the columns that run parallel to the adjacency lists or to the shards, block by
/// block.
class EdgeValueStream : public EdgeValues {
 public:
  /// `side` is `&EdgeColumn::lists` or `&EdgeColumn::shards`.
  EdgeValueStream(Workspace& workspace, const Store& store, std::span<const EdgeColumn> columns,
                  StoreFile EdgeColumn::*side);

  /// Moves to the values of the next block of edges, which has `count`.
  void next(size_t count);
  void skip();

 private:
  std::deque<BlockStream> streams_;
  size_t types_;
};

/// Decodes the block of weights that belongs to `count` edges; false if it is malformed.
bool decode_weights(Bytes in, size_t count, std::array<double, kBlockSize>& weights);

/// Whether these values of a column of types are positions in a list of `types`.
bool are_types(std::span<const double> values, size_t types);

}  // namespace windrow
