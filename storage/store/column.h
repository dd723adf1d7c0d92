#pragma once

#include <limits>
#include <memory>
#include <vector>

#include "windrow/base/parallel.h"
#include "windrow/compression/numbers.h"
#include "windrow/storage/store/store.h"

namespace windrow {

// A column is a file with one `uint64_t` or `double` for each vertex, or in a divided part for
// some.

/// Decodes the blocks of a column. In those that hold vertices, id indexes or parts, it checks that
/// every value is in range.
template <class T>
class ColumnDecoder {
 public:
  ColumnDecoder(const Manifest& manifest, StoreFile which)
      : size_(manifest.length_of(which)),
        bound_(manifest.bound_of(which)),
        values_(manifest.block_size) {}

  /// Valid until the next call; empty if the block is malformed.
  std::span<const T> decode(uint64_t number, Bytes content) {
    const std::span<T> block(values_.data(),
                             std::min(values_.size(), size_ - number * values_.size()));
    if (numbers::decode(content, block) != block.size()) return {};
    if constexpr (std::is_integral_v<T>) {
      // The top bit is set by a value that is too large. Unlike a maximum, this vectorises well.
      T beyond = 0;
      for (const T value : block.first(bound_ > 0 ? block.size() : 0))
        beyond |= value | (bound_ - 1 - value);
      if (beyond >> 63 != 0) return {};
    }
    return block;
  }

 private:
  uint64_t size_;
  uint64_t bound_;  // Of the values; 0 for none.
  std::vector<T> values_;
};

/// Reads a column from its start.
template <class T>
class ColumnReader {
 public:
  ColumnReader(Workspace& workspace, const Store& store, StoreFile which)
      : blocks_(workspace, store.file(which)), decoder_(store.manifest(), which) {}

  /// The values of the next block, valid until the next call; none at the end.
  std::span<const T> next_block() {
    if (!blocks_.next()) return {};
    const std::span<const T> block = decoder_.decode(read_++, blocks_.content());
    if (block.empty()) blocks_.throw_malformed();
    return block;
  }

  void rewind() {
    blocks_.rewind();
    read_ = 0;
    unread_ = {};
  }

  void skip_block() {
    if (blocks_.advance()) ++read_;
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
  ColumnDecoder<T> decoder_;
  std::span<const T> unread_;
  uint64_t read_ = 0;  // Blocks.
};

/// Reads a column's blocks in any order, and on several threads.
template <class T>
class ColumnBlocks {
 public:
  ColumnBlocks(Workspace& workspace, const Store& store, StoreFile which)
      : workspace_(workspace),
        store_(store),
        which_(which),
        index_(store.file(which).load_index(workspace)),
        readers_(workspace.threads) {}

  [[nodiscard]] uint64_t size() const { return index_.size(); }

  /// Valid until the worker's next call. The worker is likely to go on up to block `wanted_end`.
  std::span<const T> block(size_t worker, uint64_t number, uint64_t wanted_end) {
    if (!readers_[worker]) {
      readers_[worker] = std::make_unique<Reader>(Reader{
          {workspace_, store_.file(which_), index_.span(), kWindow}, {store_.manifest(), which_}});
    }
    Reader& reader = *readers_[worker];
    const std::span<const T> values =
        reader.decoder.decode(number, reader.picker.content(number, wanted_end));
    if (values.empty()) reader.picker.throw_malformed(number);
    return values;
  }

  /// Calls `visit(worker, position, values)` in parallel, for each block or for the stretch of it
  /// that lies within `positions`.
  template <class Visit>
  void for_each(const Visit& visit, Interval positions = {0, UINT32_MAX}) {
    const uint64_t block_size = store_.manifest().block_size;
    const uint64_t first = positions.begin / block_size;
    const uint64_t count = std::min(divide_up(positions.end, block_size), size()) - first;
    parallel_ranges(
        workspace_.threads, count, kBlocksInTask, [&](size_t worker, uint64_t begin, uint64_t end) {
          for (uint64_t number = first + begin; number < first + end; ++number) {
            const std::span<const T> values = block(worker, number, first + end);
            const uint64_t start = number * block_size;
            const uint64_t from = std::max<uint64_t>(start, positions.begin);
            const uint64_t to = std::min<uint64_t>(start + values.size(), positions.end);
            visit(worker, from, values.subspan(from - start, to - from));
          }
        });
  }

  static constexpr uint64_t kBlocksInTask = 32;

 private:
  static constexpr size_t kWindow = 64 * 1024;
  struct Reader {
    BlockPicker picker;
    ColumnDecoder<T> decoder;
  };

  Workspace& workspace_;
  const Store& store_;
  StoreFile which_;
  Buffer<BlockLocation> index_;
  std::vector<std::unique_ptr<Reader>> readers_;
};

/// Reads a whole column of `Stored` values into `out`, converting each.
template <class Stored, class T>
void read_column(Workspace& workspace, const Store& store, StoreFile which, std::span<T> out) {
  ColumnBlocks<Stored>(workspace, store, which)
      .for_each([&](size_t, uint64_t position, std::span<const Stored> values) {
        std::ranges::transform(values, &out[position],
                               [](Stored value) { return static_cast<T>(value); });
      });
}

}  // namespace windrow
