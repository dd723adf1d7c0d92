#pragma once

#include <optional>

#include "windrow/network/cluster.h"
#include "windrow/storage/io/workspace.h"

namespace windrow::python {

/// A rank's port, which is open before the ranks have told each other their addresses.
struct Door {
  Door(const std::string& address, const std::string& secret, double timeout)
      : options{.secret = secret, .timeout = timeout} {
    options.check();
    listener.emplace(Address::parse(address), options);
  }

  /// Collective, and only once.
  std::unique_ptr<Cluster> join(const std::vector<std::string>& addresses, size_t rank,
                                Workspace& workspace, Cluster::Identity identity) {
    std::vector<Address> peers(addresses.size());
    std::ranges::transform(addresses, peers.begin(), Address::parse);
    return std::make_unique<Cluster>(
        workspace.memory,
        socket_transport(peers, rank, std::move(listener.value()), options, *workspace.progress),
        std::move(identity));
  }

  NetworkOptions options;
  std::optional<Listener> listener;
};

/// Collective: runs `body`, and waits until every rank has finished its own, because Python may
/// close a rank after any call. If `body` fails, the other ranks hear why. `cluster` may be null.
inline void work_with(Cluster* cluster, const std::function<void()>& body) {
  try {
    body();
    if (cluster != nullptr) cluster->rest();
  } catch (const std::exception& error) {
    if (cluster != nullptr) cluster->fail(error);
    throw;
  }
}

}  // namespace windrow::python
