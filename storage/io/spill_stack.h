#pragma once

#include <memory>

#include "windrow/storage/io/spill.h"

namespace windrow {

/// A stack whose lower items move to a scratch file when its buffer is full.
template <class T>
class SpillStack {
 public:
  SpillStack(Workspace& workspace, uint64_t memory)
      : workspace_(workspace),
        buffer_(workspace.memory,
                std::max<uint64_t>(round_down(memory, kPageSize), kPageSize) / sizeof(T)) {}

  [[nodiscard]] uint64_t size() const { return spilled_ + held_; }
  [[nodiscard]] bool empty() const { return size() == 0; }

  void push(T item) {
    if (held_ == buffer_.size()) spill_half();
    buffer_[held_++] = item;
  }
  T top() {
    if (held_ == 0) load_half();
    return buffer_[held_ - 1];
  }
  T pop() {
    const T item = top();
    --held_;
    return item;
  }
  void clear() { spilled_ = held_ = 0; }

 private:
  [[gnu::noinline]] void spill_half() {
    if (!file_) file_ = std::make_unique<Spill<T>>(workspace_);
    held_ /= 2;
    file_->write(std::exchange(spilled_, spilled_ + held_), buffer_.first(held_));
    std::copy_n(&buffer_[held_], held_, buffer_.data());
  }
  [[gnu::noinline]] void load_half() {
    held_ = buffer_.size() / 2;
    file_->read(spilled_ -= held_, buffer_.first(held_));
  }

  Workspace& workspace_;
  Buffer<T> buffer_;
  size_t held_ = 0;
  uint64_t spilled_ = 0;
  std::unique_ptr<Spill<T>> file_;
};

}  // namespace windrow
