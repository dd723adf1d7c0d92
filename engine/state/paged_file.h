#pragma once

#include <list>
#include <mutex>
#include <unordered_map>

#include "windrow/storage/io/spill.h"

namespace windrow {

/// Zeroed bytes in a scratch file, read and written in ranges or, through a small LRU cache, in
/// single elements. The two ways see each other's writes.
class PagedFile {
 public:
  PagedFile(Workspace& workspace, uint64_t elements, size_t element_size);

  /// Thread-safe on ranges that do not overlap.
  void read(uint64_t first_element, MutableBytes into);
  void write(uint64_t first_element, Bytes from);

  /// Valid until the next call. Not thread-safe.
  std::byte* element(uint64_t index, bool for_writing);

 private:
  struct Page {
    uint64_t first_element;
    MutableBytes bytes;
    bool dirty;
  };

  void write_back(Page& page);
  void empty_cache();
  /// Makes the page that starts with this element the most recently used.
  void turn_to(uint64_t first_element);

  Spill<std::byte> file_;
  size_t element_size_;
  size_t page_elements_;
  Buffer<std::byte> cache_;
  std::list<Page> pages_;                                           // The most recently used first.
  std::unordered_map<uint64_t, std::list<Page>::iterator> places_;  // By first element.
  std::mutex mutex_;
};

}  // namespace windrow
