#pragma once

#include <atomic>
#include <functional>
#include <mutex>
#include <vector>

#include "windrow/storage/io/spill.h"

namespace windrow {

/// Memory for arrays that grow and are used at random. What does not fit goes to a scratch file,
/// roughly the least recently used first. Not thread-safe, except in `share`.
class PagePool {
 public:
  /// A pointer into the pool stays valid until this many other pages have been used.
  static constexpr size_t kSafePages = 15;

  /// Takes `memory` bytes, for rows of up to `largest_row`. Only `resident` of them hold pages, if
  /// that is fewer than could.
  PagePool(Workspace& workspace, uint64_t memory, size_t largest_row,
           uint64_t resident = UINT64_MAX);

  static uint64_t least_memory(size_t largest_row) {
    return 4 * kSafePages * page_size_for(largest_row);
  }

  [[nodiscard]] size_t page_size() const { return page_size_; }
  [[nodiscard]] uint64_t resident_bytes() const { return memory_.size(); }
  [[nodiscard]] bool has_paged() const { return file_.size() > 0; }

  /// Whether each thread can add so many bytes, and a few pages, before any page has to leave.
  [[nodiscard]] bool has_room(uint64_t bytes) const {
    return (frames_.size() - touched_frames_.load(std::memory_order_relaxed)) * page_size_ >=
           threads_ * (bytes + 32 * page_size_);
  }
  /// Divides `items` evenly among the threads, and calls `body(first, end)` on each; or just once,
  /// unless `has_room(growth)`. A thread always gets the same items, which so stay in its cache.
  /// Only one thread may use an array that grows. The others must be covered; see
  /// `PagedRows::cover`.
  void share(uint64_t items, uint64_t growth, const std::function<void(uint64_t, uint64_t)>& body);

 private:
  friend class PagedRows;
  static constexpr uint32_t kNone = UINT32_MAX;

  struct Page {
    uint32_t frame = kNone;
    uint32_t place = kNone;  // In the file. A page that is in neither has only zeros.
  };
  using Table = std::vector<Page>;
  struct Frame {
    uint64_t used = 0;
    Table* table = nullptr;
    uint32_t page = 0;
    bool dirty = false;
  };

  static size_t page_size_for(size_t largest_row);

  std::byte* use(Table& table, uint64_t page, bool writes) {
    const uint32_t frame =
        page < table.size() && table[page].frame != kNone ? table[page].frame : load(table, page);
    if (!is_shared_) {
      frames_[frame].used = ++clock_;
      frames_[frame].dirty |= writes;
    }
    return memory_.data() + frame * page_size_;
  }
  uint32_t load(Table& table, uint64_t page);
  void grow(Table& table, uint64_t pages);
  uint32_t evict();
  void release(Table& table);

  size_t page_size_;
  size_t threads_;
  bool is_shared_ = false;
  std::mutex loading_;
  Pages for_tables_;  // Untouched: it stands in the budget for the tables and the free lists.
  uint64_t table_room_;
  Buffer<Frame> frames_;
  Buffer<std::byte> memory_;
  Spill<std::byte> file_;
  uint64_t clock_ = 0;
  size_t hand_ = 0;
  std::atomic<uint32_t> touched_frames_ = 0;
  std::vector<uint32_t> free_frames_;
  std::vector<uint32_t> free_places_;
};

/// An endless array of rows in a `PagePool`, all zeros at first.
class PagedRows {
 public:
  PagedRows(PagePool& pool, size_t row_size)
      : pool_(pool),
        row_size_(row_size),
        rows_in_page_(pool.page_size() / std::max<size_t>(row_size, 1)),
        reciprocal_(UINT64_MAX / rows_in_page_ + 1) {}
  PagedRows(const PagedRows&) = delete;
  PagedRows& operator=(const PagedRows&) = delete;
  ~PagedRows() { clear(); }

  [[nodiscard]] size_t row_size() const { return row_size_; }

  template <class T = std::byte>
  const T* read(uint64_t row) {
    return reinterpret_cast<const T*>(use(row, false));
  }
  template <class T = std::byte>
  T* write(uint64_t row) {
    return reinterpret_cast<T*>(use(row, true));
  }

  [[nodiscard]] uint64_t left_in_page(uint64_t row) const {
    return (page_of(row) + 1) * rows_in_page_ - row;
  }

  /// Loads the first rows, so that several threads can use them in `PagePool::share`. Does nothing
  /// in a pool that is too full for that.
  void cover(uint64_t rows) {
    for (; covered_ < rows && pool_.has_room(0); covered_ += rows_in_page_) use(covered_, false);
  }
  void clear() {
    pool_.release(table_);
    covered_ = 0;
  }

 private:
  [[nodiscard]] uint64_t page_of(uint64_t row) const {
    return static_cast<uint64_t>(static_cast<__uint128_t>(row) * reciprocal_ >> 64);
  }
  std::byte* use(uint64_t row, bool writes) {
    const uint64_t page = page_of(row);
    return pool_.use(table_, page, writes) + (row - page * rows_in_page_) * row_size_;
  }

  PagePool& pool_;
  size_t row_size_;
  uint64_t rows_in_page_;
  uint64_t reciprocal_;  // A division would take longer than all the rest of `use`.
  uint64_t covered_ = 0;
  PagePool::Table table_;
};

template <class T>
class PagedArray {
 public:
  explicit PagedArray(PagePool& pool) : rows_(pool, sizeof(T)) {}

  T get(uint64_t index) { return *rows_.read<T>(index); }
  /// At most `most` values from this one on, which lie in one page.
  std::span<const T> run(uint64_t index, uint64_t most) {
    return {rows_.read<T>(index), std::min(most, rows_.left_in_page(index))};
  }
  T& at(uint64_t index) { return *rows_.write<T>(index); }
  void cover(uint64_t size) { rows_.cover(size); }
  void clear() { rows_.clear(); }

 private:
  PagedRows rows_;
};

/// A list that is filled, gone through and emptied, time and again.
template <class T>
class PagedList {
 public:
  explicit PagedList(PagePool& pool) : items_(pool) {}

  [[nodiscard]] uint64_t size() const { return size_; }
  T operator[](uint64_t index) { return items_.get(index); }
  void push(const T& item) { items_.at(size_++) = item; }
  void clear() { size_ = 0; }

 private:
  PagedArray<T> items_;
  uint64_t size_ = 0;
};

}  // namespace windrow
