// Each rank dials those below it, until they answer.
#include <fmt/core.h>

#include <condition_variable>
#include <deque>
#include <map>
#include <mutex>

#include "windrow/base/interrupt.h"
#include "windrow/base/option_names.h"
#include "windrow/base/sizes.h"
#include "windrow/base/stopwatch.h"
#include "windrow/network/transport.h"

namespace windrow {

namespace {

struct RankGreeting {
  uint32_t rank;
  uint32_t size;
};

class SocketTransport final : public Transport {
 public:
  SocketTransport(std::vector<Address> addresses, size_t rank, Listener listener,
                  NetworkOptions options, Progress& progress, std::function<void()> while_waiting)
      : addresses_(std::move(addresses)),
        rank_(rank),
        listener_(std::move(listener)),
        options_(std::move(options)),
        progress_(progress),
        while_waiting_(std::move(while_waiting)),
        peers_(addresses_.size()) {}
  ~SocketTransport() override {
    if (network_) network_->stop();
  }

  [[nodiscard]] size_t rank() const override { return rank_; }
  [[nodiscard]] size_t size() const override { return addresses_.size(); }
  [[nodiscard]] std::string name_of(size_t peer) const override {
    return fmt::format("rank {} ({})", peer, addresses_[peer].text());
  }
  [[nodiscard]] bool is_near(size_t peer) const override {
    return addresses_[peer].host == addresses_[rank_].host;
  }
  [[nodiscard]] uint64_t cost() const override {
    return size() * Network::kLinkCost + (options_.secret.empty() ? 0 : 4 * kMiB);
  }

  void start(Events events) override {
    events_ = std::move(events);
    network_ = std::make_unique<Network>(
        options_,
        Packer()
            .put(RankGreeting{static_cast<uint32_t>(rank_), static_cast<uint32_t>(size())})
            .take(),
        LinkEvents{.accepted = std::bind_front(&SocketTransport::accepted, this),
                   .opened = std::bind_front(&SocketTransport::opened, this),
                   .frame = std::bind_front(&SocketTransport::take, this),
                   .ended = std::bind_front(&SocketTransport::ended, this)});
    network_->accept_from(std::move(listener_));
    await_all();
  }

  void send(size_t peer, Frame frame) override { peers_[peer].link->send(std::move(frame)); }

  void gather(Blob own) override {
    for (size_t peer = 0; peer < size(); ++peer) {
      if (peer != rank_) send(peer, {FrameKind::kGather, 0, own});
    }
    contribute(rank_, std::move(own));
  }

  void stop(bool /*orderly*/) override {
    if (network_) network_->stop();
  }

 private:
  static constexpr size_t kMostStrangers = 16;

  struct Peer {
    LinkPointer link;
    bool open = false;
    std::deque<Blob> gathered;
    std::string unknown;  ///< Why its name was not found at the last look-up.
    Stopwatch since_look_up;
  };

  /// A machine that is still starting may not have its name yet.
  void dial(size_t number, std::unique_lock<std::mutex>& lock) {
    constexpr double kSecondsBetweenLookUps = 0.5;
    Peer& peer = peers_[number];
    if (!peer.unknown.empty() && peer.since_look_up.seconds() < kSecondsBetweenLookUps) return;
    lock.unlock();
    peer.unknown = look_up_host(addresses_[number]);
    peer.since_look_up = {};
    lock.lock();
    if (peer.unknown.empty()) peer.link = network_->dial(addresses_[number]);
  }

  void await_all() {
    const Stopwatch watch;
    std::unique_lock lock(mutex_);
    for (bool noted = false;; changed_.wait_for(lock, std::chrono::milliseconds(50))) {
      check_interrupt();
      if (!refusal_.empty()) throw NetworkError(refusal_);
      std::string missing;
      for (size_t peer = 0; peer < size(); ++peer) {
        if (peer == rank_ || peers_[peer].open) continue;
        if (peer < rank_ && !peers_[peer].link) dial(peer, lock);
        missing += (missing.empty() ? "" : ", ") + name_of(peer);
        if (!peers_[peer].unknown.empty())
          missing += " (cannot find this host: " + peers_[peer].unknown + ")";
      }
      if (missing.empty()) return;
      if (while_waiting_) while_waiting_();
      if (watch.seconds() > 5 * options_.timeout) {
        throw NetworkError(
            fmt::format("{} did not join within {} s{}; start every rank with the same {}, and "
                        "check that the ports can be reached",
                        missing, 5 * options_.timeout, last_stranger_, command_option("peers")));
      }
      if (watch.seconds() > 2 && !std::exchange(noted, true))
        progress_.note("waiting for " + missing);
    }
  }

  /// `size()` for a link to no rank.
  [[nodiscard]] size_t peer_of(const LinkPointer& link) const {
    return static_cast<size_t>(std::ranges::find(peers_, link, &Peer::link) - peers_.begin());
  }

  void accepted(const LinkPointer& link) {
    strangers_.push_back(link);
    if (strangers_.size() > size() + kMostStrangers)
      LinkPointer(strangers_.front())->drop("it did not greet");
  }

  void opened(const LinkPointer& link, Bytes greeting) {
    const std::lock_guard lock(mutex_);
    const size_t dialled = peer_of(link);
    if (greeting.size() != sizeof(RankGreeting))
      throw NetworkError("it is no rank of a run; check " + command_option("peers"));
    const auto [peer, count] = load<RankGreeting>(greeting.data());
    if (count != size() ||
        (dialled < size() ? peer != dialled
                          : peer <= rank_ || peer >= size() || peers_[peer].open)) {
      const std::string cause = fmt::format(
          "it says that it is rank {} of {}, and this is rank {} of {}; give each rank the same {} "
          "and its own {}",
          peer, count, rank_, size(), command_option("peers"), command_option("rank"));
      if (count != size() && refusal_.empty()) refusal_ = link->name() + ": " + cause;
      throw NetworkError(cause);
    }
    std::erase(strangers_, link);
    peers_[peer].link = link;
    peers_[peer].open = true;
    changed_.notify_all();
  }

  void take(const LinkPointer& link, Frame frame) {
    std::unique_lock lock(mutex_);
    const size_t peer = peer_of(link);
    lock.unlock();
    if (frame.kind == FrameKind::kGather) return contribute(peer, std::move(frame.body));
    events_.frame(peer, std::move(frame));
  }

  void ended(const LinkPointer& link, const LinkEnd& end) {
    std::erase(strangers_, link);
    std::unique_lock lock(mutex_);
    const size_t peer = peer_of(link);
    if (peer < size() && peers_[peer].open) {
      lock.unlock();
      return events_.lost(peer, end.cause);
    }
    if (end.kind == LinkEnd::Kind::kUnreachable) {
      peers_[peer].link.reset();
    } else if (peer < size() || end.kind == LinkEnd::Kind::kOtherVersion) {
      if (refusal_.empty())
        refusal_ = (peer < size() ? name_of(peer) : link->name()) + ": " + end.cause;
    } else {
      last_stranger_ = fmt::format(" ({} was turned away: {})", link->name(), end.cause);
    }
  }

  void contribute(size_t peer, Blob blob) {
    std::vector<Blob> all;
    {
      const std::lock_guard lock(mutex_);
      expect_well_formed(peers_[peer].gathered.size() < 2);
      peers_[peer].gathered.push_back(std::move(blob));
      if (std::ranges::any_of(peers_, [](const Peer& some) { return some.gathered.empty(); }))
        return;
      for (Peer& each : peers_) {
        all.push_back(std::move(each.gathered.front()));
        each.gathered.pop_front();
      }
    }
    events_.gathered(std::move(all));
  }

  std::vector<Address> addresses_;
  size_t rank_;
  Listener listener_;
  NetworkOptions options_;
  Progress& progress_;
  std::function<void()> while_waiting_;
  Events events_;
  std::unique_ptr<Network> network_;  // Before the links, which must go first.
  std::deque<LinkPointer> strangers_;

  std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<Peer> peers_;
  std::string refusal_;
  std::string last_stranger_;
};

}  // namespace

std::unique_ptr<Transport> socket_transport(std::vector<Address> peers, size_t rank,
                                            Listener listener, const NetworkOptions& options,
                                            Progress& progress,
                                            std::function<void()> while_waiting) {
  return std::make_unique<SocketTransport>(std::move(peers), rank, std::move(listener), options,
                                           progress, std::move(while_waiting));
}

}  // namespace windrow
