#pragma once

#include <memory>
#include <span>

#include "windrow/engine/scan.h"
#include "windrow/storage/io/read_queue.h"
#include "windrow/storage/store/block_file.h"

namespace windrow {

/// A part of a store with its index in memory, ready for asynchronous reads.
struct IndexedPart {
  IndexedPart(Workspace& workspace, const BlockFile& part)
      : blocks(&part), index(part.load_index(workspace)) {}

  [[nodiscard]] File& file() const { return direct ? *direct : blocks->file(); }

  /// The sectors of the blocks [first, end).
  [[nodiscard]] SectorRange range(uint64_t first, uint64_t end) const {
    return {index[first].offset, index[end - 1].end()};
  }

  const BlockFile* blocks;
  Buffer<BlockLocation> index;
  std::unique_ptr<File> direct;
};

/// The room that the blocks [first, end) of all `parts` take when read.
size_t sectors_size(std::span<const IndexedPart> parts, uint64_t first, uint64_t end);

/// Queues one read for each part, into consecutive memory.
void queue_blocks(Workspace& workspace, ReadQueue& queue, uint64_t tag,
                  std::span<const IndexedPart> parts, uint64_t first, uint64_t end,
                  std::byte* memory);

/// The stored bytes of `block` in `parts[part]`, within what `queue_blocks` read.
Bytes stored_block(std::span<const IndexedPart> parts, uint64_t first, uint64_t end,
                   const std::byte* memory, size_t part, uint64_t block);

/// Switches `parts` to direct I/O if `mode` asks for it. `read_once` says that a cache will hold
/// them.
void choose_files(Workspace& workspace, std::span<IndexedPart> parts, IoMode mode, bool read_once);

}  // namespace windrow
