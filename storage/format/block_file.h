#pragma once

#include <memory>
#include <string_view>
#include <vector>

#include "windrow/compression/zstd_codec.h"
#include "windrow/storage/format/manifest.h"
#include "windrow/storage/io/workspace.h"

namespace windrow {

// Every file of a store is a series of blocks, then an index with one `BlockEntry` for each.

/// No block is larger, before or after zstd.
inline constexpr size_t kLargestBlock = 20 * 1024;

/// The index's checksum chains those of its pieces, so that it can be checked as a stream.
inline constexpr size_t kIndexPiece = 256;

struct BlockEntry {
  uint32_t size;
  uint32_t checksum;
  uint32_t first;  ///< The first and last source vertex; in a column, the first and last position.
  uint32_t last;
};

/// An entry with the place of its block.
struct BlockLocation {
  uint64_t offset;
  BlockEntry entry;

  [[nodiscard]] uint64_t end() const { return offset + entry.size; }
};

/// The blocks [first, end) that may hold edges of `vertex`. The search starts at block `from`.
struct BlockRange {
  BlockRange(std::span<const BlockLocation> index, Vertex vertex, uint64_t from);

  uint64_t first;
  uint64_t end;
};

/// A file of a store, open for reading. Thread-safe.
class BlockFile {
 public:
  /// Throws `StoreError` unless the file has the size in `summary`.
  BlockFile(std::shared_ptr<File> file, const FileSummary& summary, bool zstd);

  [[nodiscard]] File& file() const { return *file_; }
  [[nodiscard]] uint64_t blocks() const { return summary_.blocks; }
  [[nodiscard]] bool zstd() const { return zstd_; }

  /// The bytes of the blocks, without the index.
  [[nodiscard]] uint64_t data_size() const {
    return summary_.bytes - summary_.blocks * sizeof(BlockEntry);
  }

  /// Reads the whole index through, and throws `StoreError` if it is damaged. With `locations`, one
  /// for each block, fills them in.
  void check_index(Workspace& workspace, std::span<BlockLocation> locations = {}) const;

  /// The checked index, in memory.
  [[nodiscard]] Buffer<BlockLocation> load_index(Workspace& workspace) const;

  /// Reads the entries from `first_block` on, unchecked.
  void read_entries(Workspace& workspace, uint64_t first_block,
                    std::span<BlockEntry> entries) const;

  /// Throws `StoreError` unless `stored` has the checksum of its entry.
  void verify(const BlockLocation& location, Bytes stored) const;

  [[noreturn]] void throw_malformed(const BlockLocation& location) const;

 private:
  std::shared_ptr<File> file_;
  FileSummary summary_;
  bool zstd_;
};

/// Takes the zstd layer off blocks. Not thread-safe.
class BlockExpander {
 public:
  /// Memory that an expander takes, outside the budget, once it meets zstd.
  static constexpr uint64_t kZstdCost = 192 * 1024;

  /// The content of a verified block; valid until the next call.
  Bytes content(const BlockFile& file, const BlockLocation& location, Bytes stored);

 private:
  ZstdCodec zstd_;
  std::vector<std::byte> expanded_;
};

/// Reads a file's blocks in order, verified, in constant memory. Not thread-safe.
class BlockStream {
 public:
  BlockStream(Workspace& workspace, const BlockFile& file);

  /// Moves to the next block; false at the end.
  bool next() { return advance() && (load(), true); }
  /// The same, but only its `location` is known until `load`.
  bool advance();
  void load();
  void rewind() {
    next_block_ = buffer_begin_ = buffer_end_ = 0;
    location_ = {};
  }

  [[nodiscard]] const BlockLocation& location() const { return location_; }
  [[nodiscard]] Bytes stored() const {
    return buffer_.span().subspan(location_.offset - buffer_begin_, location_.entry.size);
  }
  [[nodiscard]] Bytes content() const { return content_; }
  [[noreturn]] void throw_malformed() const { file_.throw_malformed(location_); }

 private:
  Workspace& workspace_;
  const BlockFile& file_;
  BlockExpander expander_;
  std::vector<BlockEntry> entries_;
  Buffer<std::byte> buffer_;
  uint64_t buffer_begin_ = 0;
  uint64_t buffer_end_ = 0;
  uint64_t next_block_ = 0;
  BlockLocation location_{};
  Bytes content_;
};

/// Reads blocks here and there, verified, by an index in memory. Not thread-safe.
class BlockPicker {
 public:
  /// Reads up to `window` bytes at once, into memory outside the budget.
  BlockPicker(Workspace& workspace, const BlockFile& file, std::span<const BlockLocation> index,
              size_t window);

  /// Valid until the next call. The blocks up to `wanted_end` are likely to be asked for next.
  Bytes content(uint64_t block, uint64_t wanted_end);
  [[noreturn]] void throw_malformed(uint64_t block) const { file_.throw_malformed(index_[block]); }

 private:
  Workspace& workspace_;
  const BlockFile& file_;
  std::span<const BlockLocation> index_;
  BlockExpander expander_;
  std::vector<std::byte> window_;
  uint64_t window_begin_ = 0;
  uint64_t window_end_ = 0;
};

}  // namespace windrow
