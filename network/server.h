#pragma once

#include <map>
#include <optional>

#include "windrow/base/stopwatch.h"
#include "windrow/network/calls.h"
#include "windrow/network/links.h"
#include "windrow/network/task_lane.h"
#include "windrow/storage/io/spill.h"

namespace windrow {

/// Answers clients, with a thread for each service. A connection holds one request and one frame of
/// its reply; the rest of a longer reply waits in a scratch file. When there are too many
/// connections, the one that has been idle longest goes; if none is idle, new ones wait.
class Server {
 public:
  /// Takes a quarter of the budget for connections. A query is interrupted, by way of
  /// `interrupt_requested`, when its client leaves.
  Server(Workspace& workspace, const NetworkOptions& options,
         std::array<Handler, kServices> handlers);
  ~Server();

  void accept_from(Listener listener) { network_.accept_from(std::move(listener)); }

 private:
  struct Visitor {
    bool greeted = false;
    bool waiting = false;  // For a handler.
    Stopwatch idle = {};
    std::shared_ptr<Spill<std::byte>> reply;
    uint64_t sent = 0;
  };

  // On the network's thread.
  /// The connection that should make way for a new one; null if none is idle.
  [[nodiscard]] LinkPointer idlest() const;
  void admit(const LinkPointer& link);
  void take(const LinkPointer& link, Frame request);
  void send_more(const LinkPointer& link);
  void forget(const LinkPointer& link);

  /// On a service's thread.
  void work(const std::weak_ptr<Link>& weak);

  Workspace& workspace_;
  std::array<Handler, kServices> handlers_;
  size_t most_visitors_;
  Pages reserved_;  // Untouched: it stands in the budget for the connections.
  Network network_;
  std::map<LinkPointer, Visitor> visitors_;

  std::mutex mutex_;
  std::map<LinkPointer, Frame> requests_;  // That no handler has begun.
  LinkPointer querying_;
  std::array<std::optional<TaskLane>, kServices> lanes_;
};

}  // namespace windrow
