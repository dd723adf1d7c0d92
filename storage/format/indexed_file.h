#pragma once

#include <memory>
#include <span>

#include "windrow/storage/format/block_file.h"
#include "windrow/storage/io/io_options.h"
#include "windrow/storage/io/read_queue.h"

namespace windrow {

/// A file of a store with its index in memory, ready for asynchronous reads.
struct IndexedFile {
  IndexedFile(Workspace& workspace, const BlockFile& stored)
      : blocks(&stored), index(stored.load_index(workspace)) {}

  [[nodiscard]] File& file() const { return direct ? *direct : blocks->file(); }

  /// The sectors of the blocks [first, end).
  [[nodiscard]] SectorRange range(uint64_t first, uint64_t end) const {
    return {index[first].offset, index[end - 1].end()};
  }

  const BlockFile* blocks;
  Buffer<BlockLocation> index;
  std::unique_ptr<File> direct;
};

/// The room that the blocks [first, end) of all `files` take when read.
size_t sectors_size(std::span<const IndexedFile> files, uint64_t first, uint64_t end);

/// Queues one read for each file, into consecutive memory.
void queue_blocks(Workspace& workspace, ReadQueue& queue, uint64_t tag,
                  std::span<const IndexedFile> files, uint64_t first, uint64_t end,
                  std::byte* memory);

/// The stored bytes of `block` in `files[which]`, within what `queue_blocks` read.
Bytes stored_block(std::span<const IndexedFile> files, uint64_t first, uint64_t end,
                   const std::byte* memory, size_t which, uint64_t block);

/// Switches `files` to direct I/O if `mode` asks for it. `read_once` says that no block will be
/// read twice.
void choose_files(Workspace& workspace, std::span<IndexedFile> files, IoMode mode, bool read_once);

}  // namespace windrow
