#include "windrow/engine/state/paged_file.h"

namespace windrow {

PagedFile::PagedFile(Workspace& workspace, uint64_t elements, size_t element_size)
    : file_(workspace),
      element_size_(element_size),
      page_elements_(std::max<size_t>(kPageSize / element_size, 1)),
      cache_(workspace.memory,
             std::max(stream_buffer_size<std::byte>(workspace.memory, Priority::kMinor),
                      element_size)) {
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
  if (page.dirty) file_.write(page.first_element * element_size_, page.bytes);
  page.dirty = false;
}

void PagedFile::empty_cache() {
  const std::lock_guard lock(mutex_);
  if (pages_.empty()) return;
  for (Page& page : pages_) write_back(page);
  pages_.clear();
  places_.clear();
}

void PagedFile::turn_to(uint64_t first_element) {
  if (const auto place = places_.find(first_element); place != places_.end())
    return pages_.splice(pages_.begin(), pages_, place->second);
  const size_t page_size = page_elements_ * element_size_;
  if ((pages_.size() + 1) * page_size <= cache_.size()) {
    pages_.push_front(
        {first_element, cache_.span().subspan(pages_.size() * page_size, page_size), false});
  } else {
    write_back(pages_.back());
    places_.erase(std::exchange(pages_.back().first_element, first_element));
    pages_.splice(pages_.begin(), pages_, std::prev(pages_.end()));
  }
  try {
    file_.read(first_element * element_size_, pages_.front().bytes);
  } catch (...) {
    empty_cache();  // The page does not hold what it claims to.
    throw;
  }
  places_[first_element] = pages_.begin();
}

std::byte* PagedFile::element(uint64_t index, bool for_writing) {
  if (pages_.empty() || index - pages_.front().first_element >= page_elements_)
    turn_to(round_down(index, page_elements_));
  Page& page = pages_.front();
  page.dirty |= for_writing;
  return page.bytes.data() + (index - page.first_element) * element_size_;
}

}  // namespace windrow
