#pragma once

#include <memory>
#include <span>
#include <vector>

#include "windrow/compression/numbers.h"
#include "windrow/storage/store/store_builder.h"

namespace windrow {

/// Seals the block of a column that has `values` for the vertices from `first` on.
template <class T>
SealedBlock seal_column_block(BlockSealer& sealer, uint64_t first, const std::vector<T>& values) {
  const size_t bytes = numbers::encode(std::span<const T>(values), sealer.content());
  return sealer.seal(bytes, static_cast<uint32_t>(first),
                     static_cast<uint32_t>(first + values.size() - 1));
}

template <class T>
class ColumnWriter;

/// Consecutive values of a column, which one thread encodes ahead of their turn in the file.
template <class T>
class alignas(64) ColumnPiece {
 public:
  explicit ColumnPiece(const Manifest& manifest)
      : block_size_(manifest.block_size), sealer_(manifest.zstd) {}

  /// Empties the piece. Its next value is that of vertex `first`.
  void start(uint64_t first) {
    encoded_ = first;
    wanted_ = block_size_ - first % block_size_;
    head_.clear();
    entries_.clear();
    blocks_.clear();
    values_.clear();
  }

  /// The vertex of the next value.
  [[nodiscard]] uint64_t size() const { return encoded_ + values_.size(); }

  void push(T value) {
    values_.push_back(value);
    if (values_.size() == wanted_) flush();
  }

 private:
  friend ColumnWriter<T>;

  void flush() {
    if (wanted_ < block_size_) {
      head_ = values_;
    } else {
      const SealedBlock block = seal_column_block(sealer_, encoded_, values_);
      entries_.push_back(block.entry);
      blocks_.insert(blocks_.end(), block.stored.begin(), block.stored.end());
    }
    encoded_ = size();
    wanted_ = block_size_;
    values_.clear();
  }

  size_t block_size_;
  BlockSealer sealer_;
  uint64_t encoded_ = 0;
  size_t wanted_ = 0;
  std::vector<T> head_;  // Ends a block that an earlier piece began.
  std::vector<BlockEntry> entries_;
  std::vector<std::byte> blocks_;
  std::vector<T> values_;
};

/// Writes a column (see column.h) from its start.
template <class T>
class ColumnWriter {
 public:
  ColumnWriter(StoreBuilder& builder, StoreFile which)
      : builder_(builder),
        which_(which),
        writer_(builder.create(which)),
        sealer_(builder.manifest.uses_zstd(which)) {}

  [[nodiscard]] uint64_t size() const { return written_ + values_.size(); }

  void push(T value) {
    values_.push_back(value);
    if (values_.size() == builder_.manifest.block_size) flush();
  }

  /// The piece must have started at `size()`.
  void append(const ColumnPiece<T>& piece) {
    for (const T value : piece.head_) push(value);
    const std::byte* stored = piece.blocks_.data();
    for (const BlockEntry& entry : piece.entries_) {
      writer_->append({entry, {stored, entry.size}});
      stored += entry.size;
      written_ += piece.block_size_;
    }
    for (const T value : piece.values_) push(value);
  }

  void finish() {
    if (!values_.empty()) flush();
    builder_.finish(which_, *writer_);
  }

 private:
  void flush() {
    writer_->append(seal_column_block(sealer_, written_, values_));
    written_ = size();
    values_.clear();
  }

  StoreBuilder& builder_;
  StoreFile which_;
  std::unique_ptr<BlockWriter> writer_;
  BlockSealer sealer_;
  std::vector<T> values_;
  uint64_t written_ = 0;
};

}  // namespace windrow
