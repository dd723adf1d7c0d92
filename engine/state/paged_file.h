#pragma once

#include <mutex>

#include "windrow/storage/io/scratch_file.h"

namespace windrow {

/// Zeroed bytes in a scratch file, read and written in ranges or, through a cache of pages, in
/// single elements. The two ways see each other's writes.
class PagedFile {
 public:
  /// Reading in the order of ids takes turns among the classes of degrees.
  static constexpr size_t kUsualPlaces = 96;

  /// Its small cache has a page for each of so many places that are read in turns.
  PagedFile(Workspace& workspace, uint64_t elements, size_t element_size,
            size_t places = kUsualPlaces);
  PagedFile(const PagedFile&) = delete;
  PagedFile& operator=(const PagedFile&) = delete;
  ~PagedFile() { workspace_.paged_bytes -= places_.size() * page_size_; }

  /// Thread-safe on ranges that do not overlap.
  void read(uint64_t first_element, MutableBytes into);
  void write(uint64_t first_element, Bytes from);

  /// Valid until the next call. Not thread-safe.
  std::byte* element(uint64_t index, bool for_writing) {
    const uint64_t page = index >> page_bits_;
    if (places_[page] == 0) load(page);
    const size_t place = places_[page] - 1;
    frames_[place].flags |= kUsed | (for_writing ? kDirty : 0);
    return bytes_at(place).data() + (index - (page << page_bits_)) * element_size_;
  }

  /// Replaces the cache by one of about this size.
  void resize_cache(uint64_t bytes);
  /// Goes back to the small cache that the file starts with.
  void shrink_cache();

 private:
  static constexpr uint32_t kUsed = 1;  // Since the clock's hand last passed.
  static constexpr uint32_t kDirty = 2;

  struct Frame {
    uint32_t page;  // From 1; 0 for none.
    uint32_t flags;
  };

  [[nodiscard]] MutableBytes bytes_at(size_t place) const {
    return {cache_.data() + place * page_size_, page_size_};
  }

  void load(uint64_t page);
  void write_back(size_t place);
  void evict(size_t place);
  /// Calls `visit(place)` for the cached pages of a range, on one thread at a time.
  template <class Visit>
  void for_each_cached(uint64_t first_element, size_t bytes, const Visit& visit);

  Workspace& workspace_;
  ScratchFile file_;
  size_t element_size_;
  uint64_t small_cache_;
  unsigned page_bits_;  // Of an element's place in its page.
  size_t page_size_;
  Buffer<uint32_t> places_;  // Of each page in the cache, from 1; 0 for none.
  Buffer<Frame> frames_;
  Buffer<std::byte> cache_;
  size_t hand_ = 0;
  std::mutex mutex_;
};

}  // namespace windrow
