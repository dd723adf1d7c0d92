#include "windrow/storage/format/indexed_file.h"

#include "windrow/base/sizes.h"

namespace windrow {

size_t sectors_size(std::span<const IndexedFile> files, uint64_t first, uint64_t end) {
  size_t size = 0;
  for (const IndexedFile& file : files) size += file.range(first, end).size();
  return size;
}

void queue_blocks(Workspace& workspace, ReadQueue& queue, uint64_t tag,
                  std::span<const IndexedFile> files, uint64_t first, uint64_t end,
                  std::byte* memory) {
  for (const IndexedFile& file : files) {
    const SectorRange range = file.range(first, end);
    queue.queue(tag, file.file(), range, memory);
    workspace.bytes_read += range.needed;
    memory += range.size();
  }
}

Bytes stored_block(std::span<const IndexedFile> files, uint64_t first, uint64_t end,
                   const std::byte* memory, size_t which, uint64_t block) {
  const BlockLocation& location = files[which].index[block];
  memory += sectors_size(files.first(which), first, end);
  return {memory + (location.offset - files[which].range(first, end).offset), location.entry.size};
}

void choose_files(Workspace& workspace, std::span<IndexedFile> files, IoMode mode, bool read_once) {
  // A small store is likely to stay in the system's cache. For repeated reads, copying from there
  // would cost more of the processor's time than the disk's own transfers do.
  const BlockFile& first = *files[0].blocks;
  if (mode == IoMode::kBuffered || (mode == IoMode::kAuto && read_once &&
                                    (first.data_size() < 64 * kMiB || first.file().is_cached())))
    return;
  for (IndexedFile& file : files) file.direct = file.blocks->file().reopen_direct();
  if (mode == IoMode::kDirect && !files[0].direct) {
    workspace.progress->note("this file system refuses direct I/O, so reads are buffered");
  }
}

}  // namespace windrow
