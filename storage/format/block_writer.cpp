#include "windrow/storage/format/block_writer.h"

#include "windrow/storage/format/checksum.h"

namespace windrow {

SealedBlock BlockSealer::seal(size_t size, uint32_t first, uint32_t last) {
  Bytes stored = content().first(size);
  if (!compressed_.empty()) stored = {compressed_.data(), zstd_.compress(stored, compressed_)};
  return {
      {static_cast<uint32_t>(stored.size()), static_cast<uint32_t>(checksum(stored)), first, last},
      stored};
}

BlockWriter::BlockWriter(Workspace& workspace, std::shared_ptr<File> file, bool durable)
    : workspace_(workspace),
      file_(std::move(file)),
      durable_(durable),
      buffer_(workspace.memory, stream_buffer_size<std::byte>(workspace.memory)),
      index_(workspace) {}

void BlockWriter::append(const SealedBlock& block) {
  write(block.stored);
  entries_.push_back(block.entry);
  if (entries_.size() == kIndexPiece) flush_entries();
}

void BlockWriter::write(Bytes bytes) {
  while (!bytes.empty()) {
    const size_t size = std::min(bytes.size(), buffer_.size() - buffered_);
    std::memcpy(buffer_.data() + buffered_, bytes.data(), size);
    buffered_ += size;
    bytes = bytes.subspan(size);
    if (buffered_ == buffer_.size()) flush_data();
  }
}

void BlockWriter::flush_data() {
  file_->write(summary_.bytes, buffer_.first(buffered_));
  if (durable_) file_->advise(summary_.bytes, buffered_, File::Advice::kWriteBack);
  workspace_.bytes_written += buffered_;
  summary_.bytes += std::exchange(buffered_, 0);
}

void BlockWriter::flush_entries() {
  if (entries_.empty()) return;
  summary_.index_checksum = checksum(std::as_bytes(std::span(entries_)), summary_.index_checksum);
  summary_.blocks += entries_.size();
  index_.append(entries_);
  entries_.clear();
}

FileSummary BlockWriter::finish() {
  flush_entries();
  entries_.resize(kIndexPiece);
  index_.read_pieces(0, index_.size(), entries_,
                     [&](uint64_t, std::span<BlockEntry> piece) { write(std::as_bytes(piece)); });
  flush_data();
  buffer_ = {};
  return summary_;
}

}  // namespace windrow
