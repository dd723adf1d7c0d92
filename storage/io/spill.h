#pragma once

#include <algorithm>
#include <atomic>
#include <memory>
#include <span>

#include "windrow/storage/io/scratch_file.h"

namespace windrow {

/// An array of records in a scratch file. Thread-safe on ranges that do not overlap.
template <class T>
class Spill {
 public:
  explicit Spill(Workspace& workspace, Writers writers = Writers::kOne)
      : file_(workspace, writers) {}

  [[nodiscard]] uint64_t size() const { return size_; }

  /// Adds `count` records, to be written later, and returns the position of the first.
  uint64_t reserve(uint64_t count) { return size_.fetch_add(count); }

  uint64_t append(std::span<const T> records) {
    const uint64_t position = reserve(records.size());
    write(position, records);
    return position;
  }

  void write(uint64_t position, std::span<const T> records) {
    file_.write(position * sizeof(T), std::as_bytes(records));
  }

  void read(uint64_t position, std::span<T> records) const {
    file_.read(position * sizeof(T), std::as_writable_bytes(records));
  }

  void advise(uint64_t position, uint64_t count, File::Advice advice) const {
    file_.advise(position * sizeof(T), count * sizeof(T), advice);
  }

  /// Reads the records [begin, end) piece by piece into `buffer`, and calls
  /// `visit(position, piece)` on each.
  template <class Visit>
  void read_pieces(uint64_t begin, uint64_t end, std::span<T> buffer, const Visit& visit) const {
    for (; begin < end; begin += buffer.size()) {
      const auto piece = buffer.first(std::min<uint64_t>(buffer.size(), end - begin));
      read(begin, piece);
      visit(begin, piece);
    }
  }

 private:
  ScratchFile file_;
  std::atomic<uint64_t> size_ = 0;
};

/// Reads a `Spill` from its start, a record at a time.
template <class T>
class SpillReader {
 public:
  explicit SpillReader(const Spill<T>& spill) : spill_(spill), buffer_(16 * 1024 / sizeof(T)) {}

  /// Null at the end. Valid until `pop`.
  const T* peek() {
    if (unread_.empty() && position_ < spill_.size()) {
      unread_ =
          std::span(buffer_).first(std::min<uint64_t>(buffer_.size(), spill_.size() - position_));
      spill_.read(std::exchange(position_, position_ + unread_.size()), unread_);
    }
    return unread_.empty() ? nullptr : unread_.data();
  }
  void pop() { unread_ = unread_.subspan(1); }

 private:
  const Spill<T>& spill_;
  std::vector<T> buffer_;
  std::span<T> unread_;
  uint64_t position_ = 0;
};

/// The records in the buffer of a sequential read or write: at least a page, and no more than it
/// takes to make a system call cheap.
template <class T>
size_t stream_buffer_size(const MemoryBudget& memory, Priority priority = Priority::kStream) {
  const uint64_t bytes = memory.grant({priority, 256 * kPageSize, kPageSize});
  return round_down(bytes, kPageSize) / sizeof(T);
}

}  // namespace windrow
