#pragma once

#include <memory>
#include <vector>

#include "windrow/storage/format/block_file.h"
#include "windrow/storage/io/spill.h"

namespace windrow {

/// A block as it is stored.
struct SealedBlock {
  BlockEntry entry;
  Bytes stored;
};

/// Turns a block's content into what is stored. Not thread-safe.
class BlockSealer {
 public:
  /// Memory that a sealer takes, outside the budget, with zstd.
  static constexpr uint64_t kZstdCost = 256 * 1024;

  explicit BlockSealer(bool zstd)
      : content_(kLargestBlock), compressed_(zstd ? kLargestBlock : 0) {}

  /// Where to write the content.
  MutableBytes content() { return content_; }

  /// Seals the first `size` bytes of `content`. The result is valid until they are written again.
  SealedBlock seal(size_t size, uint32_t first, uint32_t last);

 private:
  std::vector<std::byte> content_;
  std::vector<std::byte> compressed_;
  ZstdCodec zstd_;
};

/// Writes a file of a store, block after block, in constant memory. Not thread-safe.
class BlockWriter {
 public:
  /// `durable` says that the owner of `file` will sync it, so the disk may start on it early.
  BlockWriter(Workspace& workspace, std::shared_ptr<File> file, bool durable);

  void append(const SealedBlock& block);

  /// Appends the index.
  FileSummary finish();

 private:
  void write(Bytes bytes);
  void flush_data();
  void flush_entries();

  Workspace& workspace_;
  std::shared_ptr<File> file_;
  bool durable_;
  Buffer<std::byte> buffer_;
  size_t buffered_ = 0;
  std::vector<BlockEntry> entries_;
  Spill<BlockEntry> index_;
  FileSummary summary_;
};

}  // namespace windrow
