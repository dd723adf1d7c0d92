#pragma once

#include <array>
#include <deque>
#include <memory>

#include "windrow/storage/store/edge_blocks.h"
#include "windrow/storage/store/store.h"

namespace windrow {

/// Reads some of the columns that run parallel to the rows or to the shards, block by block.
class EdgeValueStream {
 public:
  /// `side` is `&EdgeColumn::rows` or `&EdgeColumn::shards`.
  EdgeValueStream(Workspace& workspace, const Store& store, std::span<const EdgeColumn> columns,
                  Part EdgeColumn::*side);

  /// Moves to the values of the next block of edges, which has `count`.
  void next(size_t count);

  [[nodiscard]] size_t columns() const { return streams_.size(); }
  /// By the column's position among those that were asked for.
  [[nodiscard]] const double* of(size_t column) const { return values_[column].data(); }

 private:
  std::deque<BlockStream> streams_;
  std::vector<std::array<double, kBlockSize>> values_;
  std::optional<size_t> type_column_;
  size_t types_;
};

/// Decodes the block of weights that belongs to `count` edges; false if it is malformed.
bool decode_weights(Bytes in, size_t count, std::array<double, kBlockSize>& weights);

/// Reads all edges in order of source and then target, a block at a time, in constant memory.
class RowStream {
 public:
  RowStream(Workspace& workspace, const Store& store, std::span<const EdgeColumn> columns);

  /// Moves to the next block; false at the end.
  bool next();

  [[nodiscard]] const EdgeArrays& edges() const { return *edges_; }
  [[nodiscard]] const EdgeValueStream& values() const { return values_; }

 private:
  BlockStream row_blocks_;
  EdgeValueStream values_;
  Vertex vertices_;
  std::unique_ptr<EdgeArrays> edges_ = std::make_unique<EdgeArrays>();
};

}  // namespace windrow
