#pragma once

#include <atomic>
#include <condition_variable>
#include <deque>
#include <map>
#include <mutex>
#include <optional>

#include "windrow/base/memory.h"
#include "windrow/compression/zstd_codec.h"
#include "windrow/network/calls.h"
#include "windrow/network/stall_watch.h"
#include "windrow/network/transport.h"

namespace windrow {

/// The ranks of one run, on any transport. Once one fails or is lost, every call that waits throws
/// an error that names it. A *collective* must be called by all ranks, in the same order, and by
/// one thread of each; the rest is thread-safe.
class Cluster final : public Caller {
 public:
  /// A good size for a message.
  static constexpr size_t kMessageSize = 64 * 1024;

  /// What all ranks must agree on: names, such as "options", with their values.
  using Identity = std::vector<std::pair<std::string, std::string>>;

  /// Connects, and throws `NetworkError` if a rank has another identity. `on_failure` is called on
  /// any thread, to stop work that is not waiting here.
  Cluster(MemoryBudget& memory, std::unique_ptr<Transport> transport, Identity identity,
          std::function<void()> on_failure = {});
  ~Cluster() override;

  [[nodiscard]] size_t rank() const { return transport_->rank(); }
  [[nodiscard]] size_t size() const { return transport_->size(); }
  [[nodiscard]] uint64_t bytes_sent() const { return bytes_sent_; }

  /// Collective: what each rank gives. All must give equally many bytes.
  std::vector<Blob> gather_alike(Blob own);
  template <class T>
  std::vector<T> gather(const T& own) {
    std::vector<T> all;
    for (const Blob& blob : gather_alike(Packer().put(own).take()))
      all.push_back(load<T>(blob.data()));
    return all;
  }
  void barrier() { gather_alike({}); }

  /// Messages to a rank keep their order. This waits while too many are unread there, and calls
  /// `meanwhile` whenever others may have come. They are compressed where that pays.
  void send(size_t peer, Blob message, const std::function<void()>& meanwhile = {});
  std::optional<Blob> try_receive(size_t from);
  Blob receive(size_t peer);
  /// Calls `done` now, and after each arrival, until it returns true.
  void wait_until(const std::function<bool()>& done);

  /// `peer` may be this rank. A reply must fit a frame.
  PendingReply call(size_t peer, Service service, Blob request) override;

  /// While one lives, `handler` answers the requests to a service, one at a time. It runs on the
  /// transport's thread, which spares two wake-ups a request, so it must be quick.
  class Serving {
   public:
    Serving(Cluster& cluster, Service service, Handler handler)
        : cluster_(cluster), service_(service) {
      cluster.set_handler(service, std::move(handler));
    }
    Serving(const Serving&) = delete;
    Serving& operator=(const Serving&) = delete;
    ~Serving() { cluster_.set_handler(service_, {}); }

   private:
    Cluster& cluster_;
    Service service_;
  };

  /// From now on, all ranks get a `note` that names this one if it stalls; see `StallWatch`. If it
  /// hangs, the run fails, and `give_up` gets the error, which no thread here may ever throw. Both
  /// are called on any thread.
  void watch_for_stalls(double timeout, std::function<void(const std::string&)> note,
                        std::function<void(const std::string&)> give_up);

  /// Collective: a barrier after which a rank may close without `leave`. To a slower rank that is
  /// still in the barrier, the closed rank looks lost. So if the run fails meanwhile, `rest` just
  /// returns, and the next call throws the error.
  void rest();
  /// Collective: the orderly end.
  void leave();
  /// Tells the others that this rank gives up, unless the run has failed already.
  void fail(const std::exception& error);
  /// Throws why the run failed, if it has.
  void check();

 private:
  struct Peer {
    std::deque<Frame> inbox;
    int64_t credit = 0;
    uint32_t consumed = 0;  // And not yet given back as credit.
    bool left = false;
  };

  void agree(Identity identity);
  void set_handler(Service service, Handler handler);
  std::vector<Blob> gather_blobs(Blob own);
  Frame pack(size_t peer, Blob message);
  void transmit(size_t peer, Frame frame);
  void take(size_t peer, Frame frame);
  /// The first failure counts, and is passed on, so that all ranks name the same cause.
  void record_failure(const Blob& packed);
  void announce(std::unique_lock<std::mutex>& lock);

  std::unique_ptr<Transport> transport_;
  std::function<void()> on_failure_;
  Pages reserved_;  // Untouched: it stands in the budget for the messages under way.
  uint32_t window_ = 0;
  std::atomic<uint64_t> bytes_sent_ = 0;

  std::mutex mutex_;
  std::condition_variable changed_;
  uint64_t arrivals_ = 0;
  std::vector<Peer> peers_;
  std::optional<std::vector<Blob>> gathered_;
  std::map<uint32_t, std::promise<Reply>> calls_;
  uint32_t next_call_ = 0;
  std::optional<Blob> failure_;
  bool connected_ = false;
  bool left_ = false;

  std::mutex zstd_mutex_;
  ZstdCodec zstd_;
  int unpacked_turns_ = 0;

  std::mutex service_mutex_;
  std::array<Handler, kServices> handlers_;

  std::function<void(const std::string&)> note_;  // Under `mutex_`.
  std::optional<StallWatch> stall_watch_;
};

}  // namespace windrow
