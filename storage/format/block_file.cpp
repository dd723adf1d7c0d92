#include "windrow/storage/format/block_file.h"

#include <fmt/core.h>

#include <algorithm>

#include "windrow/base/text.h"
#include "windrow/storage/format/checksum.h"
#include "windrow/storage/io/spill.h"

namespace windrow {

BlockRange::BlockRange(std::span<const BlockLocation> index, Vertex vertex, uint64_t from)
    : first(from) {
  const auto before = [&](const BlockLocation& block) { return block.entry.last < vertex; };
  if (first < index.size() && before(index[first])) {
    uint64_t step = 1;
    for (; first + step < index.size() && before(index[first + step]); step *= 8) first += step;
    const auto stretch = index.subspan(first, std::min(step, index.size() - first));
    first += static_cast<uint64_t>(std::partition_point(stretch.begin(), stretch.end(), before) -
                                   stretch.begin());
  }
  end = first;
  while (end < index.size() && index[end].entry.first <= vertex && !before(index[end])) ++end;
}

BlockFile::BlockFile(std::shared_ptr<File> file, const FileSummary& summary, bool zstd)
    : file_(std::move(file)), summary_(summary), zstd_(zstd) {
  const uint64_t size = file_->size();
  if (size != summary.bytes || size / sizeof(BlockEntry) < summary.blocks) {
    throw_damaged(file_->name(), fmt::format("it has {} bytes and should have {}",
                                             with_commas(size), with_commas(summary.bytes)));
  }
}

void BlockFile::read_entries(Workspace& workspace, uint64_t first_block,
                             std::span<BlockEntry> entries) const {
  file_->read(data_size() + first_block * sizeof(BlockEntry), std::as_writable_bytes(entries));
  workspace.bytes_read += entries.size_bytes();
}

void BlockFile::check_index(Workspace& workspace, std::span<BlockLocation> locations) const {
  std::vector<BlockEntry> piece;
  uint64_t chained = 0;
  uint64_t offset = 0;
  bool sane = true;
  for (uint64_t block = 0; block < blocks();) {
    piece.resize(std::min<uint64_t>(kIndexPiece, blocks() - block));
    read_entries(workspace, block, piece);
    chained = checksum(std::as_bytes(std::span(piece)), chained);
    for (const BlockEntry& entry : piece) {
      sane = sane && entry.size > 0 && entry.size <= kLargestBlock && entry.first <= entry.last;
      if (!locations.empty()) locations[block] = {offset, entry};
      offset += entry.size;
      ++block;
    }
  }
  if (chained != summary_.index_checksum) {
    throw_damaged(file_->name(), "the checksum of its index does not match");
  }
  if (!sane || offset != data_size()) throw_damaged(file_->name(), "its index is malformed");
}

Buffer<BlockLocation> BlockFile::load_index(Workspace& workspace) const {
  Buffer<BlockLocation> locations(workspace.memory, blocks());
  check_index(workspace, locations.span());
  return locations;
}

void BlockFile::verify(const BlockLocation& location, Bytes stored) const {
  if (static_cast<uint32_t>(checksum(stored)) == location.entry.checksum) return;
  throw_damaged(file_->name(), fmt::format("the checksum of the block at byte {} does not match",
                                           with_commas(location.offset)));
}

void BlockFile::throw_malformed(const BlockLocation& location) const {
  throw_damaged(file_->name(),
                fmt::format("the block at byte {} is malformed", with_commas(location.offset)));
}

Bytes BlockExpander::content(const BlockFile& file, const BlockLocation& location, Bytes stored) {
  if (!file.zstd()) return stored;
  expanded_.resize(kLargestBlock);
  const auto size = zstd_.decompress(stored, expanded_);
  if (!size) file.throw_malformed(location);
  return {expanded_.data(), *size};
}

BlockStream::BlockStream(Workspace& workspace, const BlockFile& file)
    : workspace_(workspace),
      file_(file),
      buffer_(workspace.memory,
              std::max(kLargestBlock, stream_buffer_size<std::byte>(workspace.memory))) {
  file.check_index(workspace);
}

bool BlockStream::advance() {
  if (next_block_ == file_.blocks()) return false;
  if (next_block_ % kIndexPiece == 0) {
    entries_.resize(std::min<uint64_t>(kIndexPiece, file_.blocks() - next_block_));
    file_.read_entries(workspace_, next_block_, entries_);
  }
  location_ = {location_.end(), entries_[next_block_++ % kIndexPiece]};
  return true;
}

void BlockStream::load() {
  if (location_.end() > buffer_end_) {
    buffer_begin_ = location_.offset;
    buffer_end_ = std::min(buffer_begin_ + buffer_.size(), file_.data_size());
    if (location_.end() > buffer_end_) throw_malformed();
    file_.file().read(buffer_begin_, buffer_.first(buffer_end_ - buffer_begin_));
    workspace_.bytes_read += buffer_end_ - buffer_begin_;
  }
  file_.verify(location_, stored());
  content_ = expander_.content(file_, location_, stored());
}

BlockPicker::BlockPicker(Workspace& workspace, const BlockFile& file,
                         std::span<const BlockLocation> index, size_t window)
    : workspace_(workspace), file_(file), index_(index), window_(std::max(window, kLargestBlock)) {}

Bytes BlockPicker::content(uint64_t block, uint64_t wanted_end) {
  const BlockLocation& location = index_[block];
  if (location.offset < window_begin_ || location.end() > window_end_) {
    const uint64_t size =
        std::min<uint64_t>(index_[wanted_end - 1].end() - location.offset, window_.size());
    window_begin_ = window_end_ = location.offset;
    file_.file().read(window_begin_, std::span(window_).first(size));
    window_end_ += size;
    workspace_.bytes_read += size;
  }
  const Bytes stored = Bytes(window_).subspan(location.offset - window_begin_, location.entry.size);
  file_.verify(location, stored);
  return expander_.content(file_, location, stored);
}

}  // namespace windrow
