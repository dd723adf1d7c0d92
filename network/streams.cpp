#include "windrow/network/streams.h"

#include "windrow/base/sizes.h"

namespace windrow {

void OutStream::write(Bytes bytes) {
  while (!bytes.empty()) {
    held_.resize(message_size_);
    const size_t size = std::min(bytes.size(), message_size_ - used_);
    std::copy_n(bytes.data(), size, held_.data() + std::exchange(used_, used_ + size));
    bytes = bytes.subspan(size);
    if (used_ == message_size_) flush();
  }
}

void OutStream::flush() {
  held_.resize(std::exchange(used_, 0));
  if (!held_.empty()) cluster_.send(peer_, std::exchange(held_, {}));
}

void InStream::read(MutableBytes into) {
  while (!into.empty()) {
    if (position_ == message_.size()) {
      message_ = cluster_.receive(peer_);
      position_ = 0;
    }
    const size_t size = std::min(into.size(), message_.size() - position_);
    std::copy_n(message_.data() + std::exchange(position_, position_ + size), size, into.data());
    into = into.subspan(size);
  }
}

Exchange::Exchange(Cluster& cluster, size_t workers, Take take)
    : cluster_(cluster),
      take_(std::move(take)),
      // All of a worker's outboxes stay within what a thread may use outside the budget.
      message_size_(std::min<size_t>(Cluster::kMessageSize, 256 * kKiB / cluster.size())),
      outboxes_(workers * cluster.size()),
      ended_(cluster.size()) {
  ended_[cluster.rank()] = true;
}

void Exchange::make_room(size_t worker, size_t peer, size_t size) {
  Outbox& box = outboxes_[worker * ended_.size() + peer];
  if (box.used + size > message_size_) flush(worker, peer, box);
  const size_t wanted = std::min(std::max(4 * box.bytes.size(), 1 * kKiB), message_size_);
  box.bytes.resize(std::max(box.used + size, wanted));
}

void Exchange::flush(size_t worker, size_t peer, Outbox& box) {
  if (box.used == 0) return;
  Blob message(box.bytes.data(), box.bytes.data() + box.used);
  box.used = 0;
  cluster_.send(peer, std::move(message), [&] { drain(worker); });
}

bool Exchange::drain(size_t worker) {
  const std::lock_guard lock(mutex_);
  for (size_t peer = 0; peer < ended_.size(); ++peer) {
    while (!ended_[peer]) {
      const std::optional<Blob> message = cluster_.try_receive(peer);
      if (!message) break;
      ended_[peer] = message->empty();
      sender_ = peer;
      if (!message->empty()) take_(worker, *message);
    }
  }
  return std::ranges::count(ended_, false) == 0;
}

void Exchange::keep_up() {
  for (size_t i = 0; i < outboxes_.size(); ++i) flush(0, i % ended_.size(), outboxes_[i]);
  drain(0);
}

void Exchange::finish() {
  keep_up();
  for (size_t peer = 0; peer < ended_.size(); ++peer) {
    if (peer != cluster_.rank()) cluster_.send(peer, {}, [&] { drain(0); });
  }
  cluster_.wait_until([&] { return drain(0); });
}

}  // namespace windrow
