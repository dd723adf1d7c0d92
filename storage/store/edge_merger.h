#pragma once

#include "windrow/storage/format/edge_blocks.h"
#include "windrow/storage/store/changes.h"
#include "windrow/storage/store/edge_values.h"

namespace windrow {

/// Merges pending changes into stored edges: those of a shard, of an adjacency list or of all
/// adjacency lists. Feed it a block, and call `fill` until that is false. After the last block, do
/// the same with `feed_end`; `edges` then has the rest. Blocks may be left out, but not their
/// changes.
class EdgeMerger {
 public:
  explicit EdgeMerger(std::span<const EdgeColumn> columns) : values_(columns) {}

  /// Targets are less `first_target`, as in a shard, in all but the changes.
  void begin(Vertex first_target = 0, Vertex width = UINT32_MAX);

  /// What is fed must stay until `fill` is false.
  void feed(const EdgeArrays& edges, std::array<const double*, 2> columns);
  void feed(const EdgeArrays& edges, const EdgeValues& values);
  void feed_end();

  /// True if `edges` is full and more will follow. The next call empties it first.
  bool fill(ChangeCursor& changes);

  [[nodiscard]] const EdgeArrays& edges() const { return *merged_; }
  [[nodiscard]] const EdgeValues& values() const { return values_; }

 private:
  [[nodiscard]] uint64_t pair_at(size_t edge) const {
    return uint64_t{stored_->sources[edge]} << 32 | stored_->targets[edge];
  }
  [[nodiscard]] size_t first_from(uint64_t pair) const;
  void copy_stored(size_t count);

  std::unique_ptr<EdgeArrays> merged_ = std::make_unique<EdgeArrays>();
  EdgeValues values_;
  Vertex first_target_ = 0;
  Vertex width_ = 0;
  const EdgeArrays* stored_ = nullptr;
  std::array<const double*, 2> stored_values_{};
  size_t next_ = 0;
  size_t end_ = 0;
  uint64_t replaced_ = 0;  // The pair of the last change; its stored edges may be yet to come.
  bool ended_ = false;
  bool full_ = false;
};

}  // namespace windrow
