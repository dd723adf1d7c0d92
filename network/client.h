#pragma once

#include <atomic>
#include <map>
#include <mutex>
#include <optional>

#include "windrow/network/calls.h"
#include "windrow/network/links.h"

namespace windrow {

/// Calls servers. Each request under way has a connection of its own, which is kept for the next.
/// A server may close that at any time, so a request that changes nothing is tried twice.
class Client final : public Caller {
 public:
  Client(std::vector<Address> servers, const NetworkOptions& options);
  ~Client() override;

  PendingReply call(size_t peer, Service service, Blob request) override;

  /// Gives up the requests under way, which stops the servers' work on them.
  void abandon_calls();

  [[nodiscard]] const std::vector<Address>& servers() const { return servers_; }
  [[nodiscard]] uint64_t bytes_received() const { return bytes_received_; }

 private:
  struct Call {
    size_t peer;
    std::optional<Frame> repeatable = {};  ///< The request, if it may be sent once more.
    std::promise<Reply> reply = {};
    Blob received = {};
  };

  void take(const LinkPointer& link, Frame frame);
  void ended(const LinkPointer& link, const LinkEnd& end);

  std::vector<Address> servers_;
  std::atomic<uint64_t> bytes_received_ = 0;
  Network network_;  // Before the links, which must go first.
  std::mutex mutex_;
  std::vector<std::vector<LinkPointer>> idle_;
  std::map<LinkPointer, Call> calls_;
};

}  // namespace windrow
