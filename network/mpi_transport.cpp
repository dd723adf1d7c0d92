// One thread makes all calls to MPI, and only those that do not block. So it can still tell that a
// rank has fallen silent, which MPI itself never does.
#include "windrow/network/silence.h"
#include "windrow/network/transport.h"

#ifdef WINDROW_MPI
#include <fmt/core.h>
#include <mpi.h>

#include <condition_variable>
#include <list>
#include <mutex>
#include <optional>
#include <thread>

#include "windrow/base/interrupt.h"
#include "windrow/base/option_names.h"
#include "windrow/base/sizes.h"
#include "windrow/base/stopwatch.h"
#endif

namespace windrow {

#ifdef WINDROW_MPI
namespace {

bool is_complete(MPI_Request& request) {
  int complete = 0;
  MPI_Test(&request, &complete, MPI_STATUS_IGNORE);
  return complete != 0;
}

/// An all-gather of blobs of any size: first their sizes, then their bytes.
class MpiGather {
 public:
  MpiGather(Blob own, size_t ranks)
      : own_(std::move(own)), own_size_(static_cast<int>(own_.size())), sizes_(ranks) {
    MPI_Iallgather(&own_size_, 1, MPI_INT, sizes_.data(), 1, MPI_INT, MPI_COMM_WORLD, &request_);
  }

  std::optional<std::vector<Blob>> advance() {
    if (!is_complete(request_)) return std::nullopt;
    if (starts_.empty()) {
      starts_.push_back(0);
      for (const int size : sizes_) starts_.push_back(starts_.back() + size);
      all_.resize(starts_.back());
      MPI_Iallgatherv(own_.data(), own_size_, MPI_BYTE, all_.data(), sizes_.data(), starts_.data(),
                      MPI_BYTE, MPI_COMM_WORLD, &request_);
      return std::nullopt;
    }
    std::vector<Blob> blobs;
    for (size_t i = 0; i < sizes_.size(); ++i)
      blobs.emplace_back(all_.begin() + starts_[i], all_.begin() + starts_[i + 1]);
    return blobs;
  }

 private:
  Blob own_;
  int own_size_;
  std::vector<int> sizes_;
  std::vector<int> starts_;
  Blob all_;
  MPI_Request request_ = MPI_REQUEST_NULL;
};

class MpiTransport final : public Transport {
 public:
  explicit MpiTransport(const NetworkOptions& options) : timeout_(options.timeout) {
    options.check();
    int provided = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &provided);
    if (provided < MPI_THREAD_SERIALIZED)
      throw NetworkError("this MPI library does not allow calls from a thread; use another, or " +
                         command_option("peers"));
    int size = 0;
    int length = 0;
    std::array<char, MPI_MAX_PROCESSOR_NAME> host{};
    MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    MPI_Get_processor_name(host.data(), &length);
    hosts_.resize(size);
    peers_.resize(size);
    MPI_Allgather(host.data(), host.size(), MPI_CHAR, hosts_.data(), host.size(), MPI_CHAR,
                  MPI_COMM_WORLD);
  }
  ~MpiTransport() override { end_thread(); }

  [[nodiscard]] size_t rank() const override { return rank_; }
  [[nodiscard]] size_t size() const override { return hosts_.size(); }
  [[nodiscard]] std::string name_of(size_t peer) const override {
    return fmt::format("rank {} ({})", peer, hosts_[peer].data());
  }
  [[nodiscard]] bool is_near(size_t peer) const override { return hosts_[peer] == hosts_[rank_]; }
  [[nodiscard]] uint64_t cost() const override { return 16 * kMiB + size() * 256 * kKiB; }

  void start(Events events) override {
    events_ = std::move(events);
    thread_ = std::thread([this] { loop(); });
  }

  void send(size_t peer, Frame frame) override {
    Blob bytes = Packer().put(FrameHeader::of(frame)).put_bytes(frame.body).take();
    const std::lock_guard lock(mutex_);
    queued_.push_back({peer, std::move(bytes)});
    woken_.notify_one();
  }

  void gather(Blob own) override {
    const std::lock_guard lock(mutex_);
    to_gather_ = std::move(own);
    woken_.notify_one();
  }

  /// After a failure the process ends without finalizing, which makes the launcher end the others.
  void stop(bool orderly) override {
    end_thread();
    if (orderly && sending_.empty()) MPI_Finalize();
  }

 private:
  struct Outgoing {
    size_t peer;
    Blob bytes;
    MPI_Request request = MPI_REQUEST_NULL;
  };
  struct Peer {
    FrameParser parser;
    SilenceCounter silence;
    bool told_goodbye = false;
    std::optional<Outgoing> incoming;
  };

  void end_thread() {
    stopping_ = true;
    if (thread_.joinable()) thread_.join();
  }

  void loop() {
    heeds_interrupts = false;
    Stopwatch since_tick;
    Stopwatch since_work;
    for (int last_ticks = 0; last_ticks < 4;) {
      const bool stopping = stopping_;
      if (1000 * since_tick.seconds() > SilenceCounter::kTickMilliseconds) {
        since_tick = {};
        stopping ? static_cast<void>(++last_ticks) : tick();
      }
      bool worked = start_queued();
      worked = advance() || worked;
      if (stopping && sending_.empty()) return;
      if (worked) {
        since_work = {};
        continue;
      }
      // MPI has no way to sleep until a message comes, so naps grow with the quiet.
      const std::chrono::duration<double> nap(std::clamp(since_work.seconds() / 8, 1e-5, 1e-3));
      std::unique_lock lock(mutex_);
      if (queued_.empty() && !to_gather_) woken_.wait_for(lock, nap);
    }
  }

  void tick() {
    for (size_t peer = 0; peer < size(); ++peer) {
      if (peer == rank()) continue;
      send(peer, {});
      if (const auto cause = peers_[peer].silence.tick(timeout_)) events_.lost(peer, *cause);
    }
  }

  bool start_queued() {
    std::unique_lock lock(mutex_);
    std::list<Outgoing> fresh = std::exchange(queued_, {});
    std::optional<Blob> own = std::exchange(to_gather_, std::nullopt);
    lock.unlock();
    if (own) gather_.emplace(std::move(*own), size());
    const bool worked = own || !fresh.empty();
    for (Outgoing& message : fresh) {
      bool& over = peers_[message.peer].told_goodbye;
      if (over) continue;
      over = load<FrameHeader>(message.bytes.data()).kind == FrameKind::kGoodbye;
      MPI_Isend(message.bytes.data(), static_cast<int>(message.bytes.size()), MPI_BYTE,
                static_cast<int>(message.peer), 0, MPI_COMM_WORLD, &message.request);
    }
    sending_.splice(sending_.end(), fresh);
    return worked;
  }

  bool advance() {
    bool worked =
        sending_.remove_if([](Outgoing& message) { return is_complete(message.request); }) > 0;
    if (auto all = gather_ ? gather_->advance() : std::nullopt) {
      gather_.reset();
      events_.gathered(std::move(*all));
      worked = true;
    }
    for (size_t peer = 0; peer < size(); ++peer)
      worked = (peer != rank() && receive(peer)) || worked;
    return worked;
  }

  bool receive(size_t from) {
    Peer& peer = peers_[from];
    if (!peer.incoming) {
      int found = 0;
      int size = 0;
      MPI_Status status;
      MPI_Iprobe(static_cast<int>(from), 0, MPI_COMM_WORLD, &found, &status);
      if (found == 0) return false;
      MPI_Get_count(&status, MPI_BYTE, &size);
      peer.incoming = {from, Blob(size)};
      MPI_Irecv(peer.incoming->bytes.data(), size, MPI_BYTE, static_cast<int>(from), 0,
                MPI_COMM_WORLD, &peer.incoming->request);
    }
    if (!is_complete(peer.incoming->request)) return false;
    peer.silence.reset();
    try {
      peer.parser.feed(peer.incoming->bytes, [&](Frame frame) {
        if (frame.kind != FrameKind::kPing) events_.frame(from, std::move(frame));
      });
    } catch (const std::exception& error) {
      events_.lost(from, error.what());
    }
    peer.incoming.reset();
    return true;
  }

  double timeout_;
  int rank_ = 0;
  std::vector<std::array<char, MPI_MAX_PROCESSOR_NAME>> hosts_;
  Events events_;
  std::vector<Peer> peers_;
  std::list<Outgoing> sending_;
  std::optional<MpiGather> gather_;
  std::atomic<bool> stopping_ = false;
  std::thread thread_;

  std::mutex mutex_;
  std::condition_variable woken_;
  std::list<Outgoing> queued_;
  std::optional<Blob> to_gather_;
};

}  // namespace

std::unique_ptr<Transport> mpi_transport(const NetworkOptions& options) {
  return std::make_unique<MpiTransport>(options);
}
#else
std::unique_ptr<Transport> mpi_transport(const NetworkOptions& /*options*/) {
  throw UsageError(
      "this Windrow was built without MPI; install libopenmpi-dev and build it again, or use " +
      command_option("peers"));
}
#endif

}  // namespace windrow
