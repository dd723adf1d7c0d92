#include "windrow/network/cluster.h"

#include <fmt/core.h>

#include "windrow/base/interrupt.h"
#include "windrow/base/option_names.h"
#include "windrow/base/sizes.h"
#include "windrow/base/text.h"

namespace windrow {

namespace {

/// What a message takes of the receiver's window.
uint32_t window_cost(const Frame& frame) { return static_cast<uint32_t>(frame.body.size() + 256); }

}  // namespace

Cluster::Cluster(MemoryBudget& memory, std::unique_ptr<Transport> transport, Identity identity,
                 std::function<void()> on_failure)
    : transport_(std::move(transport)), on_failure_(std::move(on_failure)), peers_(size()) {
  window_ = static_cast<uint32_t>(std::clamp<uint64_t>(
      memory.standing_share({Priority::kMinor}) / (2 * size()), 2 * kMessageSize, 4 * kMiB));
  const uint64_t cost = transport_->cost() + 1 * kMiB + (size() - 1) * 2 * (window_ + kMessageSize);
  memory.require(cost, fmt::format("a run on {} ranks", size()));
  reserved_ = {memory, cost};
  const auto lost = [this](size_t peer, const std::string& cause) {
    if (const std::lock_guard lock(mutex_); peers_[peer].left) return;
    record_failure(pack_error(NetworkError(fmt::format(
        "{} is lost: {}; start all ranks again, with {} if they had {}", transport_->name_of(peer),
        cause, command_option("resume"), command_option("checkpoint")))));
  };
  const auto gathered = [this](std::vector<Blob> all) {
    std::unique_lock lock(mutex_);
    gathered_ = std::move(all);
    announce(lock);
  };
  try {
    transport_->start({std::bind_front(&Cluster::take, this), gathered, lost});
    if (const std::lock_guard lock(mutex_); true) connected_ = true;
    agree(std::move(identity));
  } catch (...) {
    transport_->stop(false);
    check();
    throw;
  }
}

Cluster::~Cluster() {
  stall_watch_.reset();
  transport_->stop(left_);
}

void Cluster::agree(Identity identity) {
  identity.emplace(identity.begin(), "protocol version", std::to_string(kProtocolVersion));
  Packer own;
  for (const auto& [name, value] : identity) own.put_list(value);
  const std::vector<Blob> all = gather_blobs(own.take());
  std::string difference;
  for (size_t peer = 1; peer < size() && difference.empty(); ++peer) {
    Unpacker first(all[0]);
    Unpacker other(all[peer]);
    for (size_t i = 0; i < identity.size() && difference.empty(); ++i) {
      const std::string expected = first.get_text();
      if (const std::string found = other.get_text(); found != expected) {
        difference = fmt::format(
            "{} has the {} \"{}\", and {} has \"{}\"; they must be the same on all ranks",
            transport_->name_of(peer), identity[i].first, found, transport_->name_of(0), expected);
      }
    }
  }
  if (!difference.empty()) {
    record_failure(pack_error(NetworkError(difference)));
    check();
  }
  const std::vector<uint32_t> windows = gather(window_);
  const std::lock_guard lock(mutex_);
  for (size_t peer = 0; peer < size(); ++peer) peers_[peer].credit += std::ranges::min(windows);
  window_ = std::ranges::min(windows);
}

void Cluster::wait_until(const std::function<bool()>& done) {
  while (true) {
    std::unique_lock lock(mutex_);
    const uint64_t seen = arrivals_;
    lock.unlock();
    if (done()) return;
    check();
    check_interrupt();
    lock.lock();
    changed_.wait_for(lock, std::chrono::milliseconds(100), [&] { return arrivals_ != seen; });
  }
}

std::vector<Blob> Cluster::gather_blobs(Blob own) {
  if (own.size() > kLargestFrame)
    throw UsageError("totals over several ranks can take at most 256 KiB");
  bytes_sent_ += (size() - 1) * (sizeof(FrameHeader) + own.size());
  transport_->gather(std::move(own));
  std::optional<std::vector<Blob>> all;
  wait_until([&] {
    const std::lock_guard lock(mutex_);
    all.swap(gathered_);
    return all.has_value();
  });
  return std::move(*all);
}

std::vector<Blob> Cluster::gather_alike(Blob own) {
  std::vector<Blob> all = gather_blobs(std::move(own));
  for (const Blob& blob : all) {
    if (blob.size() != all[0].size())
      throw NetworkError(
          "the ranks are at different steps of the program; all must take the same decisions");
  }
  return all;
}

Frame Cluster::pack(size_t peer, Blob message) {
  constexpr size_t kSmallest = 1024;
  constexpr int kTurnsAfterMiss = 32;
  if (message.size() > kLargestFrame)
    throw UsageError("a value or a row that goes between ranks can take at most " +
                     format_size(kLargestFrame) + "; use fewer columns, or one machine");
  if (const std::lock_guard lock(zstd_mutex_);
      message.size() >= kSmallest && !transport_->is_near(peer) && --unpacked_turns_ < 0) {
    Blob packed(ZstdCodec::compressed_bound(message.size()));
    const size_t size = zstd_.compress(message, packed);
    if (size <= message.size() * 2 / 3)
      return {FrameKind::kPackedData, static_cast<uint32_t>(message.size()),
              Blob(packed.data(), packed.data() + size)};
    unpacked_turns_ = kTurnsAfterMiss;
  }
  return {FrameKind::kData, 0, std::move(message)};
}

void Cluster::send(size_t peer, Blob message, const std::function<void()>& meanwhile) {
  Frame frame = pack(peer, std::move(message));
  wait_until([&] {
    if (meanwhile) meanwhile();
    const std::lock_guard lock(mutex_);
    if (peers_[peer].credit <= 0) return false;
    peers_[peer].credit -= window_cost(frame);
    return true;
  });
  transmit(peer, std::move(frame));
}

std::optional<Blob> Cluster::try_receive(size_t from) {
  std::unique_lock lock(mutex_);
  Peer& peer = peers_[from];
  if (peer.inbox.empty()) return std::nullopt;
  Frame frame = std::move(peer.inbox.front());
  peer.inbox.pop_front();
  peer.consumed += window_cost(frame);
  const uint32_t credit = peer.consumed >= window_ / 4 ? std::exchange(peer.consumed, 0) : 0;
  lock.unlock();
  if (credit > 0) transmit(from, {FrameKind::kCredit, credit});
  if (frame.kind == FrameKind::kData) return std::move(frame.body);
  Blob message(std::min<size_t>(frame.tag, kLargestFrame));
  const std::lock_guard zstd_lock(zstd_mutex_);
  expect_well_formed(zstd_.decompress(frame.body, message) == frame.tag);
  return message;
}

Blob Cluster::receive(size_t peer) {
  std::optional<Blob> message;
  wait_until([&] { return (message = try_receive(peer)).has_value(); });
  return std::move(*message);
}

PendingReply Cluster::call(size_t peer, Service service, Blob request) {
  std::unique_lock lock(mutex_);
  if (failure_) throw_packed_error(*failure_, "");
  const uint32_t tag = next_call_++;
  PendingReply reply(calls_[tag].get_future());
  lock.unlock();
  transmit(peer, {FrameKind::kRequest, tag, std::move(request), service});
  return reply;
}

void Cluster::set_handler(Service service, Handler handler) {
  const std::lock_guard lock(service_mutex_);
  handlers_[static_cast<size_t>(service)] = std::move(handler);
}

void Cluster::transmit(size_t peer, Frame frame) {
  if (peer == rank()) return take(peer, std::move(frame));
  bytes_sent_ += sizeof(FrameHeader) + frame.body.size();
  transport_->send(peer, std::move(frame));
}

void Cluster::take(size_t peer, Frame frame) {
  if (frame.kind == FrameKind::kFailure) return record_failure(frame.body);
  if (frame.kind == FrameKind::kRequest) {
    const std::lock_guard lock(service_mutex_);
    // Without a handler this rank is failing, and the news of that will end the caller's wait.
    if (const Handler& handler = handlers_[static_cast<size_t>(frame.service)])
      transmit(peer, answer(handler, frame));
    return;
  }
  std::unique_lock lock(mutex_);
  if (frame.kind == FrameKind::kReply || frame.kind == FrameKind::kError) {
    auto call = calls_.extract(frame.tag);
    lock.unlock();
    if (call.empty()) return;
    if (frame.kind == FrameKind::kReply) return call.mapped().set_value({std::move(frame.body)});
    return call.mapped().set_value({std::move(frame.body), transport_->name_of(peer) + ": "});
  }
  if (frame.kind == FrameKind::kCredit) {
    peers_[peer].credit += frame.tag;
  } else if (frame.kind == FrameKind::kNotice) {
    if (note_) note_(transport_->name_of(peer) + " " + printable(Unpacker(frame.body).get_text()));
  } else if (frame.kind == FrameKind::kGoodbye) {
    peers_[peer].left = true;
  } else {
    expect_well_formed(frame.kind == FrameKind::kData || frame.kind == FrameKind::kPackedData);
    peers_[peer].inbox.push_back(std::move(frame));
  }
  announce(lock);
}

void Cluster::announce(std::unique_lock<std::mutex>& lock) {
  ++arrivals_;
  lock.unlock();
  changed_.notify_all();
}

void Cluster::record_failure(const Blob& packed) {
  std::unique_lock lock(mutex_);
  if (failure_) return;
  failure_ = packed;
  for (auto& [tag, call] : std::exchange(calls_, {})) call.set_value({packed, ""});
  const bool connected = connected_;
  lock.unlock();
  for (size_t peer = 0; connected && peer < size(); ++peer) {
    if (peer != rank()) transmit(peer, {FrameKind::kFailure, 0, packed});
  }
  if (on_failure_) on_failure_();
  lock.lock();
  announce(lock);
}

void Cluster::fail(const std::exception& error) {
  Blob packed = pack_error(error);
  const std::string name = transport_->name_of(rank()) + ": ";
  const Bytes prefix = std::as_bytes(std::span(name));
  packed.insert(packed.begin() + 1, prefix.begin(), prefix.end());
  record_failure(packed);
}

void Cluster::check() {
  const std::lock_guard lock(mutex_);
  if (failure_) throw_packed_error(*failure_, "");
}

void Cluster::watch_for_stalls(double timeout, std::function<void(const std::string&)> note,
                               std::function<void(const std::string&)> give_up) {
  if (const std::lock_guard lock(mutex_); true) note_ = std::move(note);
  const auto stalled = [this](const std::string& cause) {
    for (size_t peer = 0; peer < size(); ++peer)
      transmit(peer, {FrameKind::kNotice, 0, Packer().put_list(cause).take()});
  };
  const auto hung = [this, give_up = std::move(give_up)](const std::string& cause) {
    const NetworkError error(fmt::format("{} {}; check its disk, or raise {}",
                                         transport_->name_of(rank()), cause,
                                         command_option("timeout")));
    record_failure(pack_error(error));
    give_up(error.what());
  };
  stall_watch_.emplace(timeout, stalled, hung);
}

void Cluster::rest() {
  try {
    barrier();
  } catch (const std::exception&) {
    if (const std::lock_guard lock(mutex_); !failure_) throw;
  }
}

void Cluster::leave() {
  barrier();
  stall_watch_.reset();
  for (size_t peer = 0; peer < size(); ++peer) {
    if (peer != rank()) transmit(peer, {FrameKind::kGoodbye});
  }
  wait_until([&] {
    const std::lock_guard lock(mutex_);
    return static_cast<size_t>(std::ranges::count(peers_, true, &Peer::left)) + 1 == size();
  });
  left_ = true;
}

}  // namespace windrow
