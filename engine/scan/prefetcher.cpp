#include "windrow/engine/scan/prefetcher.h"

#include <algorithm>

namespace windrow {
namespace {

constexpr size_t kQueueDepth = 32;

}  // namespace

Prefetcher::Prefetcher(Workspace& workspace, ScanPlan& plan, TaskCounter& counter, bool allow_uring)
    : workspace_(workspace),
      plan_(plan),
      counter_(counter),
      slots_(workspace.memory, plan.slots * plan.slot_size),
      queue_(plan.files[0].file(),
             {.depth = kQueueDepth, .arena = slots_.span(), .allow_uring = allow_uring}) {
  for (size_t slot = 0; slot < plan.slots; ++slot) {
    free_slots_.push_back(slots_.data() + slot * plan.slot_size);
  }
}

bool Prefetcher::take_turn() {
  uint64_t turn = counter_.next;
  do {
    if (turn >= counter_.limit) return false;
  } while (!counter_.next.compare_exchange_weak(turn, turn + 1));
  held_.push_back(newest_turn_ = turn);
  const ScanTask& task = plan_.tasks[turn % plan_.tasks.size()];
  next_segment_ = task.first_segment;
  end_segment_ = task.end_segment;
  return true;
}

void Prefetcher::top_up() {
  // A turn taken early is one that an idle worker cannot have, so look ahead only to hide reads.
  const size_t share = std::max<size_t>(plan_.segments.size() / (4 * plan_.workers), 2);
  const size_t window = std::min(share, kQueueDepth / plan_.files.size());
  while (pending_.size() < window) {
    if (next_segment_ == end_segment_) {
      const bool all_in_memory = plan_.slots == 0 && counter_.next >= plan_.tasks.size();
      if (all_in_memory || held_.size() >= window || !take_turn()) break;
      continue;
    }
    const Segment& segment = plan_.segments[next_segment_];
    if (segment.cache == nullptr && free_slots_.empty()) break;
    start(segment, newest_turn_ < counter_.pass_end);
    ++next_segment_;
  }
  queue_.submit();
}

void Prefetcher::start(const Segment& segment, bool in_this_pass) {
  LoadedBlocks blocks{segment.cache, segment.first_block, segment.end_block};
  if (const std::vector<bool>& wanted = counter_.wanted; !wanted.empty()) {
    uint64_t first = segment.first_block;
    uint64_t end = segment.end_block;
    while (first < end && !wanted[first]) ++first;
    while (first < end && !wanted[end - 1]) --end;
    if (first == end || segment.cache == nullptr) blocks = {nullptr, first, end};
  }
  // By the next pass, whoever has a cached segment in the current one will have loaded it.
  if (blocks.first_block == blocks.end_block ||
      (segment.cache != nullptr && (!in_this_pass || segment.loaded))) {
    pending_.push_back({blocks, nullptr, 0});
    return;
  }
  std::byte* slot = nullptr;
  if (segment.cache == nullptr) {
    blocks.memory = slot = free_slots_.back();
    free_slots_.pop_back();
  }
  queue_blocks(workspace_, queue_, released_ + pending_.size(), plan_.files, blocks.first_block,
               blocks.end_block, slot != nullptr ? slot : segment.cache);
  pending_.push_back({blocks, slot, plan_.files.size()});
}

const ScanTask* Prefetcher::next_task() {
  if (held_.empty()) take_turn();
  top_up();
  if (held_.empty() || held_.front() >= counter_.pass_end) return nullptr;
  const ScanTask* task = &plan_.tasks[held_.front() % plan_.tasks.size()];
  held_.pop_front();
  return task;
}

LoadedBlocks Prefetcher::acquire() {
  while (pending_.front().reads_left > 0) --pending_[queue_.wait() - released_].reads_left;
  return pending_.front().blocks;
}

void Prefetcher::release() {
  if (pending_.front().slot != nullptr) free_slots_.push_back(pending_.front().slot);
  pending_.pop_front();
  ++released_;
  top_up();
}

}  // namespace windrow
