#include "windrow/engine/indexed_part.h"

#include "windrow/base/sizes.h"

namespace windrow {

size_t sectors_size(std::span<const IndexedPart> parts, uint64_t first, uint64_t end) {
  size_t size = 0;
  for (const IndexedPart& part : parts) size += part.range(first, end).size();
  return size;
}

void queue_blocks(Workspace& workspace, ReadQueue& queue, uint64_t tag,
                  std::span<const IndexedPart> parts, uint64_t first, uint64_t end,
                  std::byte* memory) {
  for (const IndexedPart& part : parts) {
    const SectorRange range = part.range(first, end);
    queue.queue(tag, part.file(), range, memory);
    workspace.bytes_read += range.needed;
    memory += range.size();
  }
}

Bytes stored_block(std::span<const IndexedPart> parts, uint64_t first, uint64_t end,
                   const std::byte* memory, size_t part, uint64_t block) {
  const BlockLocation& location = parts[part].index[block];
  memory += sectors_size(parts.first(part), first, end);
  return {memory + (location.offset - parts[part].range(first, end).offset), location.entry.size};
}

void choose_files(Workspace& workspace, std::span<IndexedPart> parts, IoMode mode, bool read_once) {
  // A small store is likely to be in the system's cache.
  const bool small = parts[0].blocks->data_size() < 64 * kMiB;
  if (mode == IoMode::kBuffered || (mode == IoMode::kAuto && small && read_once)) return;
  for (IndexedPart& part : parts) part.direct = part.blocks->file().reopen_direct();
  if (mode == IoMode::kDirect && !parts[0].direct) {
    workspace.progress->note("this file system refuses direct I/O, so reads are buffered");
  }
}

}  // namespace windrow
