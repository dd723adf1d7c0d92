#pragma once

#include <limits>
#include <memory>
#include <vector>

#include "windrow/compression/numbers.h"
#include "windrow/storage/store/store.h"
#include "windrow/storage/store/store_builder.h"

namespace windrow {

// A column is a file with one `uint64_t` or `double` for each vertex.

template <class T>
class ColumnWriter {
 public:
  ColumnWriter(StoreBuilder& builder, StoreFile which)
      : builder_(builder),
        which_(which),
        writer_(builder.create(which)),
        sealer_(builder.manifest.zstd) {}

  [[nodiscard]] uint64_t size() const { return written_ + values_.size(); }

  void push(T value) {
    values_.push_back(value);
    if (values_.size() == builder_.manifest.block_size) flush();
  }

  void finish() {
    if (!values_.empty()) flush();
    builder_.finish(which_, *writer_);
  }

 private:
  void flush() {
    const size_t bytes = numbers::encode(std::span<const T>(values_), sealer_.content());
    writer_->append(
        sealer_.seal(bytes, static_cast<uint32_t>(written_), static_cast<uint32_t>(size() - 1)));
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

/// Reads a column from its start. In those that hold vertices, id indexes or parts, every value is
/// in range.
template <class T>
class ColumnReader {
 public:
  ColumnReader(Workspace& workspace, const Store& store, StoreFile which)
      : blocks_(workspace, store.file(which)),
        manifest_(store.manifest()),
        bound_(which == StoreFile::kVertices || which == StoreFile::kIdIndexes ? manifest_.vertices
               : which == StoreFile::kOwners ? manifest_.membership->parts
                                             : 0),
        values_(manifest_.block_size) {}

  /// The values of the next block, valid until the next call; none at the end.
  std::span<const T> next_block() {
    if (!blocks_.next()) return {};
    const std::span<T> block(values_.data(), std::min(values_.size(), manifest_.vertices - read_));
    if (numbers::decode(blocks_.content(), block) != block.size()) blocks_.throw_malformed();
    if (bound_ > 0 && *std::max_element(block.begin(), block.end()) >= static_cast<T>(bound_)) {
      blocks_.throw_malformed();
    }
    read_ += block.size();
    return block;
  }

  void rewind() {
    blocks_.rewind();
    read_ = 0;
    unread_ = {};
  }

  void skip_block() {
    if (blocks_.advance()) read_ += values_.size();
  }

  /// The next value, which must exist. Do not mix with `next_block`.
  T next() {
    if (unread_.empty()) unread_ = next_block();
    const T value = unread_.front();
    unread_ = unread_.subspan(1);
    return value;
  }

 private:
  BlockStream blocks_;
  const Manifest& manifest_;
  uint64_t bound_;  // Of the values; 0 for none.
  std::vector<T> values_;
  std::span<const T> unread_;
  uint64_t read_ = 0;
};

/// Reads a whole column of `Stored` values into `out`, converting each.
template <class Stored, class T>
void read_column(Workspace& workspace, const Store& store, StoreFile which, std::span<T> out) {
  ColumnReader<Stored> reader(workspace, store, which);
  auto next = out.begin();
  for (auto block = reader.next_block(); !block.empty(); block = reader.next_block()) {
    next = std::transform(block.begin(), block.end(), next,
                          [](Stored value) { return static_cast<T>(value); });
  }
}

}  // namespace windrow
