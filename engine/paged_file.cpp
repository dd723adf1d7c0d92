#include "windrow/engine/paged_file.h"

namespace windrow {

PagedFile::PagedFile(Workspace& workspace, uint64_t elements, size_t element_size)
    : file_(workspace),
      element_size_(element_size),
      page_elements_(std::max<size_t>(kPageSize / element_size, 1)),
      cache_(workspace.memory,
             std::max(stream_buffer_size<std::byte>(workspace.memory, 32), element_size)) {
  // A byte past the last page makes all before it readable, as zeros.
  file_.write(round_up(elements, page_elements_) * element_size, bytes_of(std::byte{0}));
}

void PagedFile::read(uint64_t first_element, MutableBytes into) {
  empty_cache();
  file_.read(first_element * element_size_, into);
}

void PagedFile::write(uint64_t first_element, Bytes from) {
  empty_cache();
  file_.write(first_element * element_size_, from);
}

void PagedFile::write_back(Page& page) {
  if (page.dirty) file_.write(page.number * page.bytes.size(), page.bytes);
  page.dirty = false;
}

void PagedFile::empty_cache() {
  const std::lock_guard lock(mutex_);
  if (pages_.empty()) return;
  for (Page& page : pages_) write_back(page);
  pages_.clear();
  places_.clear();
}

std::byte* PagedFile::element(uint64_t index, bool for_writing) {
  if (pages_.empty() || index - front_element_ >= page_elements_) {
    const uint64_t number = index / page_elements_;
    const size_t page_size = page_elements_ * element_size_;
    front_element_ = kNoElement;
    if (const auto place = places_.find(number); place != places_.end()) {
      pages_.splice(pages_.begin(), pages_, place->second);
    } else {
      if ((pages_.size() + 1) * page_size <= cache_.size()) {
        pages_.push_back(
            {UINT64_MAX, cache_.span().subspan(pages_.size() * page_size, page_size), false});
      }
      Page& oldest = pages_.back();
      write_back(oldest);
      places_.erase(std::exchange(oldest.number, UINT64_MAX));
      file_.read(number * page_size, oldest.bytes);
      oldest.number = number;
      pages_.splice(pages_.begin(), pages_, std::prev(pages_.end()));
      places_[number] = pages_.begin();
    }
    front_element_ = number * page_elements_;
  }
  pages_.front().dirty |= for_writing;
  return pages_.front().bytes.data() + (index - front_element_) * element_size_;
}

}  // namespace windrow
