#include "windrow/engine/fetch/reread_watch.h"

#include <fmt/core.h>

#include <utility>

#include "windrow/base/sizes.h"

namespace windrow {
namespace {

/// Programs that sweep the graph once for each round stay below this.
constexpr uint64_t kTooManyTimes = 32;
/// Twice is too often if only one in so many of the edges that are read is used.
constexpr uint64_t kWasteful = 100;

}  // namespace

RereadWatch::RereadWatch(Workspace& workspace, uint64_t blocks, uint64_t block_size,
                         double patience, std::function<uint64_t()> shortfall)
    : workspace_(workspace),
      blocks_(blocks),
      block_size_(block_size),
      patience_(patience),
      shortfall_(std::move(shortfall)),
      seen_(workspace.memory, divide_up(blocks, 64)) {}

void RereadWatch::count_read(uint64_t block, uint64_t edges) {
  used_edges_ += edges;
  const uint64_t bit = uint64_t{1} << block % 64;
  if ((std::atomic_ref(seen_[block / 64]).fetch_or(bit, std::memory_order_relaxed) & bit) == 0)
    ++distinct_;
  check(++reads_, distinct_);
}

void RereadWatch::count_pass() {
  used_edges_ += blocks_ * block_size_;
  check(reads_ += blocks_, blocks_);
}

void RereadWatch::check(uint64_t reads, uint64_t distinct) {
  const uint64_t times = used_edges_ * kWasteful < reads * block_size_ ? 2 : kTooManyTimes;
  if (told_ || distinct == 0 || reads < times * distinct || watch_.seconds() < patience_ ||
      told_.exchange(true))
    return;
  workspace_.progress->note(fmt::format(
      "this run has read the same edges {} times, because they do not fit a memory budget of {}; "
      "{} would avoid that",
      reads / distinct, format_size(workspace_.memory.limit()),
      workspace_.memory.option_with_room_for(shortfall_() + workspace_.paged_bytes)));
}

}  // namespace windrow
