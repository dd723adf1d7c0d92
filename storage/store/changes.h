// Pending changes on disk. A pair of vertices that has any stands with all the edges that it has
// now, or with a mark that it has none. They replace whatever the adjacency lists and shards have
// of it.
#pragma once

#include <functional>

#include "windrow/storage/store/store_builder.h"

namespace windrow {

inline constexpr size_t kChangesInBlock = 512;

/// Packed, so that it can lie anywhere in a cache.
struct [[gnu::packed]] Change {
  static constexpr EdgeType kNoEdge = UINT16_MAX;

  Vertex target = 0;
  Vertex source = 0;
  double weight = 1;
  EdgeType type = kNoEdge;

  [[nodiscard]] uint64_t pair() const { return uint64_t{source} << 32 | target; }
  [[nodiscard]] bool is_edge() const { return type != kNoEdge; }
};

/// Writes `StoreFile::kListChanges` or `StoreFile::kShardChanges`.
class ChangeWriter {
 public:
  ChangeWriter(StoreBuilder& builder, StoreFile which);

  /// Sources ascend within a block.
  void push(const Change& change) {
    held_.push_back(change);
    if (held_.size() == block_size_) end_block();
  }
  /// Returns the number of blocks so far.
  uint64_t end_block();
  void finish();

 private:
  StoreBuilder& builder_;
  StoreFile which_;
  size_t block_size_;
  std::unique_ptr<BlockWriter> writer_;
  BlockSealer sealer_;
  std::vector<Change> held_;
  uint64_t blocks_ = 0;
};

/// One of those files, with its index in memory. Thread-safe.
struct ChangeList {
  ChangeList(Workspace& workspace, const Store& store, StoreFile which)
      : graph(store.manifest()), file(store.file(which)), index(file.load_index(workspace)) {}

  /// 0 for a store without pending changes.
  static uint64_t cost(const Store& store, StoreFile which) {
    return store.manifest().pending ? Buffer<BlockLocation>::cost(store.file(which).blocks()) : 0;
  }

  /// For merged edges with a vertex that the graph does not have.
  [[noreturn]] void throw_mismatch() const {
    throw_damaged(file.file().name(), "its changes do not match the graph");
  }

  const Manifest& graph;
  const BlockFile& file;
  Buffer<BlockLocation> index;
};

/// Reads changes in order: all at first, or those that it was told to seek. Not thread-safe.
class ChangeCursor {
 public:
  ChangeCursor(Workspace& workspace, const ChangeList& list);

  // Optional: a cache of decoded blocks. `cached` gives no bytes for one that it does not have.
  std::function<Bytes(uint64_t block)> cached;
  std::function<void(uint64_t block, Bytes)> offer;

  [[nodiscard]] const ChangeList& list() const { return list_; }

  // These say whether there are any.
  bool seek_shard(size_t shard);
  bool seek_source(Vertex source);

  /// Null at the end. Valid until `pop`.
  const Change* peek() { return !rest_.empty() || refill() ? rest_.data() : nullptr; }
  /// That one, and some that follow it.
  [[nodiscard]] std::span<const Change> held() const { return rest_; }
  void pop(size_t count = 1) { rest_ = rest_.subspan(count); }

 private:
  bool refill();
  std::span<const Change> changes_in(uint64_t block);
  void decode(uint64_t block);

  const ChangeList& list_;
  BlockPicker picker_;
  std::vector<Change> decoded_;
  uint64_t decoded_block_ = UINT64_MAX;
  uint64_t next_block_ = 0;
  uint64_t end_block_;
  std::optional<Vertex> source_;
  uint64_t source_block_ = 0;  // Where the search for it ended.
  std::span<const Change> rest_;
};

}  // namespace windrow
