#include "windrow/engine/live/page_pool.h"

#include "windrow/base/error.h"
#include "windrow/base/finally.h"
#include "windrow/base/option_names.h"
#include "windrow/base/parallel.h"
#include "windrow/base/sizes.h"

namespace windrow {

size_t PagePool::page_size_for(size_t largest_row) {
  return std::max<size_t>(round_up(4 * largest_row, kPageSize), 8 * kKiB);
}

PagePool::PagePool(Workspace& workspace, uint64_t memory, size_t largest_row, uint64_t resident)
    : page_size_(page_size_for(largest_row)),
      threads_(workspace.threads),
      for_tables_(workspace.memory, memory / 4),
      table_room_(memory / 4 / (2 * sizeof(Page))),
      frames_(workspace.memory,
              std::max<uint64_t>(std::min(memory / 4 * 3, resident) / (page_size_ + sizeof(Frame)),
                                 kSafePages + 1)),
      memory_(workspace.memory, frames_.size() * page_size_),
      file_(workspace) {}

void PagePool::share(uint64_t items, uint64_t growth,
                     const std::function<void(uint64_t, uint64_t)>& body) {
  if (threads_ == 1 || !has_room(growth)) return body(0, items);
  is_shared_ = true;
  const Finally end{[this] { is_shared_ = false; }};
  run_workers(threads_, [&](size_t thread) {
    const uint64_t first = items * thread / threads_;
    if (const uint64_t next = items * (thread + 1) / threads_; first < next) body(first, next);
  });
}

void PagePool::grow(Table& table, uint64_t pages) {
  if (pages > table.capacity()) {
    const uint64_t capacity = pages + pages / 4;
    if (capacity - table.capacity() > table_room_ || capacity >= kNone) {
      throw BudgetError(
          "the state has outgrown what this budget can keep track of on disk, about " +
          format_size(file_.size()) + "; pass a larger " + option("memory"));
    }
    table_room_ -= capacity - table.capacity();
    table.reserve(capacity);
  }
  table.resize(pages);
}

/// Takes the oldest of the next few frames, which cannot be among the `kSafePages` newest.
uint32_t PagePool::evict() {
  size_t oldest = hand_;
  for (size_t seen = 0; seen <= kSafePages; ++seen) {
    if (frames_[hand_].used < frames_[oldest].used) oldest = hand_;
    hand_ = hand_ + 1 == frames_.size() ? 0 : hand_ + 1;
  }
  const Frame& frame = frames_[oldest];
  Page& page = (*frame.table)[frame.page];
  if (frame.dirty) {
    if (page.place == kNone && free_places_.empty()) {
      page.place = static_cast<uint32_t>(file_.reserve(page_size_) / page_size_);
    } else if (page.place == kNone) {
      page.place = free_places_.back();
      free_places_.pop_back();
    }
    file_.write(page.place * page_size_, memory_.span().subspan(oldest * page_size_, page_size_));
  }
  page.frame = kNone;
  return static_cast<uint32_t>(oldest);
}

uint32_t PagePool::load(Table& table, uint64_t page) {
  const std::lock_guard lock(loading_);
  // Threads do not mark what they write.
  const bool may_be_shared = touched_frames_ < frames_.size();
  if (page >= table.size()) grow(table, page + 1);
  if (free_frames_.empty())
    free_frames_.push_back(touched_frames_ < frames_.size() ? touched_frames_++ : evict());
  const uint32_t frame = free_frames_.back();
  const MutableBytes bytes = memory_.span().subspan(frame * page_size_, page_size_);
  if (table[page].place != kNone) {
    file_.read(table[page].place * page_size_, bytes);
  } else {
    std::ranges::fill(bytes, std::byte{0});
  }
  free_frames_.pop_back();
  frames_[frame] = {0, &table, static_cast<uint32_t>(page), may_be_shared};
  return table[page].frame = frame;
}

void PagePool::release(Table& table) {
  for (const Page& page : table) {
    if (page.frame != kNone) free_frames_.push_back(page.frame);
    if (page.place != kNone) free_places_.push_back(page.place);
  }
  table_room_ += table.capacity();
  table = Table();
}

}  // namespace windrow
