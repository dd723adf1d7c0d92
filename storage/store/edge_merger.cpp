#include "windrow/storage/store/edge_merger.h"

#include <algorithm>

#include "windrow/storage/store/quick_merge.h"

namespace windrow {

void EdgeMerger::begin(Vertex first_target, Vertex width) {
  first_target_ = first_target;
  width_ = width;
  merged_->size = next_ = end_ = 0;
  replaced_ = UINT64_MAX;
  ended_ = full_ = false;
}

void EdgeMerger::feed(const EdgeArrays& edges, std::array<const double*, 2> columns) {
  stored_ = &edges;
  stored_values_ = columns;
  next_ = 0;
  end_ = edges.size;
}

void EdgeMerger::feed(const EdgeArrays& edges, const EdgeValues& values) {
  std::array<const double*, 2> columns{};
  for (size_t column = 0; column < values.columns(); ++column) columns[column] = values.of(column);
  feed(edges, columns);
}

void EdgeMerger::feed_end() {
  next_ = end_ = 0;
  ended_ = true;
}

/// A binary search without branches, which would all be mispredicted.
size_t EdgeMerger::first_from(uint64_t pair) const {
  if (next_ == end_) return end_;
  size_t first = next_;
  for (size_t size = end_ - next_; size > 1; size -= size / 2)
    first += pair_at(first + size / 2 - 1) < pair ? size / 2 : 0;
  return first + (pair_at(first) < pair ? 1 : 0);
}

void EdgeMerger::copy_stored(size_t count) {
  EdgeArrays& out = *merged_;
  std::copy_n(stored_->sources.data() + next_, count, out.sources.data() + out.size);
  std::copy_n(stored_->targets.data() + next_, count, out.targets.data() + out.size);
  for (size_t column = 0; column < values_.columns(); ++column)
    std::copy_n(stored_values_[column] + next_, count, values_.array(column).data() + out.size);
  next_ += count;
  out.size += count;
}

bool EdgeMerger::fill(ChangeCursor& changes) {
  EdgeArrays& out = *merged_;
  if (std::exchange(full_, false)) out.size = 0;
  while (true) {
    while (next_ < end_ && pair_at(next_) == replaced_) ++next_;
    if (values_.columns() == 0 && next_ < end_ && changes.peek() != nullptr) {
      const std::span<const Change> held = changes.held();
      const size_t taken =
          merge_quickly(*stored_, next_, held, {first_target_, first_target_ + width_}, out);
      if (taken > 0) replaced_ = held[taken - 1].pair() - first_target_;
      changes.pop(taken);
    }
    const Change* change = changes.peek();
    const uint64_t pair = change != nullptr ? change->pair() - first_target_ : 0;
    const bool due = change != nullptr && (ended_ || (end_ > 0 && pair <= pair_at(end_ - 1)));
    if (const size_t stop = due ? first_from(pair) : end_; next_ < stop) {
      copy_stored(std::min(stop - next_, kBlockSize - out.size));
      if (next_ < stop) return full_ = true;
    }
    if (!due) return false;
    if (change->is_edge()) {
      if (out.size == kBlockSize) return full_ = true;
      if (change->target - first_target_ >= width_) changes.list().throw_mismatch();
      values_.set(out.size, change->weight, change->type);
      out.sources[out.size] = change->source;
      out.targets[out.size++] = change->target - first_target_;
    }
    replaced_ = pair;
    changes.pop();
  }
}

}  // namespace windrow
