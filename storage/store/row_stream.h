#pragma once

#include <array>
#include <memory>
#include <optional>

#include "windrow/storage/store/block_file.h"
#include "windrow/storage/store/edge_blocks.h"

namespace windrow {

/// Decodes the block of weights that belongs to `count` edges; false if it is malformed.
bool decode_weights(Bytes in, size_t count, std::array<double, kBlockSize>& weights);

/// Reads all edges in order of source and then target, a block at a time, in constant memory.
class RowStream {
 public:
  /// `weights` may be null.
  RowStream(Workspace& workspace, const BlockFile& rows, const BlockFile* weights,
            uint64_t vertices);

  /// Moves to the next block; false at the end.
  bool next();

  [[nodiscard]] const EdgeArrays& edges() const { return *edges_; }
  /// Empty without weights.
  [[nodiscard]] std::span<const double> weights() const {
    return {weights_->data(), weight_blocks_ ? edges_->size : 0};
  }

 private:
  BlockStream row_blocks_;
  std::optional<BlockStream> weight_blocks_;
  Vertex vertices_;
  std::unique_ptr<EdgeArrays> edges_ = std::make_unique<EdgeArrays>();
  std::unique_ptr<std::array<double, kBlockSize>> weights_ =
      std::make_unique<std::array<double, kBlockSize>>();
};

}  // namespace windrow
