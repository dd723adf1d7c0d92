#include "windrow/engine/state/paged_file.h"

#include <algorithm>
#include <bit>

namespace windrow {

PagedFile::PagedFile(Workspace& workspace, uint64_t elements, size_t element_size, size_t places)
    : workspace_(workspace),
      file_(workspace, Writers::kMany),
      element_size_(element_size),
      small_cache_(places * kPageSize),
      page_bits_(std::bit_width(std::max<size_t>(kPageSize / element_size, 1)) - 1),
      page_size_(element_size << page_bits_),
      places_(workspace.memory, (elements >> page_bits_) + 1) {
  shrink_cache();
  file_.fill_with_zeros(places_.size() * page_size_);
  workspace.paged_bytes += places_.size() * page_size_;
}

void PagedFile::resize_cache(uint64_t bytes) {
  for (size_t place = 0; place < frames_.size(); ++place) evict(place);
  frames_ = {};
  cache_ = {};
  const size_t count =
      std::clamp<uint64_t>(bytes / (page_size_ + sizeof(Frame)), 1, places_.size());
  cache_ = {workspace_.memory, count * page_size_};
  frames_ = {workspace_.memory, count};
  hand_ = 0;
}

void PagedFile::shrink_cache() {
  resize_cache(workspace_.memory.grant({Priority::kMinor, small_cache_}));
}

template <class Visit>
void PagedFile::for_each_cached(uint64_t first_element, size_t bytes, const Visit& visit) {
  const std::lock_guard lock(mutex_);
  const uint64_t end = first_element + bytes / element_size_;
  for (uint64_t page = first_element >> page_bits_; page << page_bits_ < end; ++page) {
    if (places_[page] != 0) visit(places_[page] - 1);
  }
}

void PagedFile::read(uint64_t first_element, MutableBytes into) {
  for_each_cached(first_element, into.size(), [&](size_t place) { write_back(place); });
  file_.read(first_element * element_size_, into);
}

void PagedFile::write(uint64_t first_element, Bytes from) {
  for_each_cached(first_element, from.size(), [&](size_t place) { evict(place); });
  file_.write(first_element * element_size_, from);
}

void PagedFile::write_back(size_t place) {
  Frame& frame = frames_[place];
  if ((frame.flags & kDirty) != 0) file_.write((frame.page - 1) * page_size_, bytes_at(place));
  frame.flags &= ~kDirty;
}

void PagedFile::evict(size_t place) {
  write_back(place);
  if (frames_[place].page != 0) places_[frames_[place].page - 1] = 0;
  frames_[place] = {};
}

void PagedFile::load(uint64_t page) {
  for (; (frames_[hand_].flags & kUsed) != 0; hand_ = (hand_ + 1) % frames_.size())
    frames_[hand_].flags &= ~kUsed;
  const size_t place = std::exchange(hand_, (hand_ + 1) % frames_.size());
  evict(place);
  file_.read(page * page_size_, bytes_at(place));
  frames_[place].page = static_cast<uint32_t>(page + 1);
  places_[page] = static_cast<uint32_t>(place + 1);
}

}  // namespace windrow
