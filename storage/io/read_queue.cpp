#include "windrow/storage/io/read_queue.h"

#include <algorithm>
#include <cerrno>
#include <numeric>

#include "windrow/base/error.h"
#include "windrow/base/interrupt.h"

namespace windrow {
namespace {

/// A file that was cut inside a sector gives the same short read for ever.
constexpr int kMostStalls = 16;

}  // namespace

ReadQueue::ReadQueue(const File& file, const Options& options)
    : reads_(options.depth),
      free_slots_(options.depth),
      pool_threads_(std::min(options.depth, options.most_threads)) {
  std::iota(free_slots_.begin(), free_slots_.end(), 0);
  if (options.allow_uring && file.descriptor() >= 0) {
    backend_ = make_uring_backend(options.depth, options.arena);
  }
  if (!backend_) backend_ = make_pool_backend(pool_threads_);
}

void ReadQueue::queue(uint64_t tag, File& file, const SectorRange& range, std::byte* into) {
  const size_t slot = free_slots_.back();
  free_slots_.pop_back();
  reads_[slot] = {tag, &file, range.offset, range.needed, 0, 0, {into, range.size()}};
  start(slot);
}

void ReadQueue::start(size_t slot) {
  const Read& read = reads_[slot];
  backend_->queue(slot, *read.file, read.offset + read.done, read.into.subspan(read.done));
}

ReadBackend::Completion ReadQueue::next_completion() {
  try {
    return backend_->wait();
  } catch (const IoError&) {
    backend_ = make_pool_backend(pool_threads_);
    for (size_t slot = 0; slot < reads_.size(); ++slot) {
      if (std::ranges::find(free_slots_, slot) == free_slots_.end()) start(slot);
    }
    return backend_->wait();
  }
}

uint64_t ReadQueue::wait() {
  while (true) {
    check_interrupt();
    const auto [slot, result] = next_completion();
    Read& read = reads_[slot];
    if (result >= 0) {
      const size_t reached = read.done + static_cast<size_t>(result);
      if (reached >= read.needed) {
        free_slots_.push_back(slot);
        return read.tag;
      }
      // A short read goes on from the last whole sector, to stay aligned.
      const size_t whole = round_down(reached, kSectorSize);
      read.stalls = whole > read.done ? 0 : read.stalls + 1;
      read.done = whole;
      if (read.stalls > kMostStalls) throw IoError(read.file->name(), "read past its end", EIO);
    } else if (const int code = static_cast<int>(-result); !is_transient(code)) {
      throw IoError(read.file->name(), "read", code);
    }
    start(slot);
  }
}

}  // namespace windrow
