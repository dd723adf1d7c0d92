#pragma once

#include <optional>
#include <string>
#include <vector>

#include "windrow/storage/store/store.h"
#include "windrow/storage/store/store_builder.h"

namespace windrow {

// The file `texts` has the text ids in ascending order of bytes. The `Id` of a text is its id
// index.

class TextIdWriter {
 public:
  /// Up to `workers` threads compress the blocks.
  explicit TextIdWriter(StoreBuilder& builder, size_t workers = 1);

  /// `text` is the last one again, or comes after it.
  Id id_index_of_next(std::string_view text);
  void finish();

 private:
  /// Its content, and after sealing what is stored.
  struct Block {
    BlockEntry entry;
    std::vector<std::byte> bytes;
  };

  void flush();
  void write_blocks();

  StoreBuilder& builder_;
  std::unique_ptr<BlockWriter> writer_;
  std::vector<BlockSealer> sealers_;
  std::vector<Block> blocks_;
  std::vector<uint16_t> ends_;
  std::string texts_;
  size_t last_start_ = 0;
  uint64_t count_ = 0;
};

/// Looks text ids up, through a cache of blocks. Not thread-safe.
class TextIds {
 public:
  /// The cache takes `memory` bytes at most.
  TextIds(Workspace& workspace, const Store& store, uint64_t memory);

  /// About what all texts take in the cache.
  static uint64_t usual_size(const Store& store);

  /// Valid until the next call.
  std::string_view text_of(Id id_index);
  std::optional<Id> id_index_of(std::string_view text);

  /// The first id index of each stretch of the texts that the cache can hold.
  [[nodiscard]] std::vector<Id> window_starts() const;
  void clear_cache();

  /// Whether it has read the texts several times over.
  [[nodiscard]] bool rereads() const { return loads_ > 2 * index_.size(); }

 private:
  const char* load_block(size_t block);

  Workspace& workspace_;
  const BlockFile& file_;
  uint64_t count_;
  Buffer<BlockLocation> index_;
  Buffer<const char*> cached_;  // For each block: its content in the cache, or null.
  Buffer<char> cache_;
  std::vector<size_t> held_;
  size_t used_ = 0;
  size_t last_block_ = 0;
  uint64_t loads_ = 0;
  BlockExpander expander_;
  std::vector<std::byte> stored_;
};

}  // namespace windrow
