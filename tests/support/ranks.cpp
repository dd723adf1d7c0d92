#include "support/ranks.h"

#include <thread>

#include "windrow/base/sizes.h"
#include "windrow/engine/distributed/widening.h"
#include "windrow/storage/partition/partition.h"

namespace windrow::test {

void on_ranks(size_t ranks, const std::function<void(Workspace&, Cluster&)>& body,
              const std::string& secret, bool apart) {
  const NetworkOptions options{secret, 20};
  std::vector<Listener> listeners;
  std::vector<Address> addresses;
  while (listeners.size() < ranks) {
    const std::string any_port =
        "127.0.0." + std::to_string(apart ? 1 + listeners.size() : 1) + ":0";
    addresses.push_back(listeners.emplace_back(Address::parse(any_port), options).address());
  }
  std::once_flag first;
  std::exception_ptr failure;
  const auto run = [&](size_t rank) {
    Workspace workspace(32 * kMiB, 1 + rank % 3);
    std::optional<Cluster> cluster;
    try {
      cluster.emplace(workspace.memory,
                      socket_transport(addresses, rank, std::move(listeners[rank]), options,
                                       *workspace.progress),
                      Cluster::Identity());
      body(workspace, *cluster);
      cluster->leave();
    } catch (const std::exception& error) {
      std::call_once(first, [&] { failure = std::current_exception(); });
      if (cluster) cluster->fail(error);
    }
  };
  std::vector<std::thread> threads;
  while (threads.size() < ranks) threads.emplace_back(run, threads.size());
  for (std::thread& thread : threads) thread.join();
  if (failure) std::rethrow_exception(failure);
}

PartedCase::PartedCase(uint64_t seed, size_t most_edges)
    : RandomCase(seed, most_edges),
      parts(std::min<uint64_t>(2 + random.below(3), store->manifest().vertices)) {
  partition(*workspace, *store, {parts, static_cast<PartitionMethod>(random.below(3))},
            scratch / "parts");
}

void PartedCase::run(const std::function<void(Engine&)>& body, OnRanks need) {
  const uint64_t pagers = random.below(2) == 0 ? 0 : random.next();
  on_ranks(parts, [&](Workspace& own, Cluster& cluster) {
    const Store part(part_folder(scratch / "parts", cluster.rank()));
    const PartView view(need, own, part, cluster);
    EngineOptions settings{.io = engine->reader().options().io, .peers = view.peers()};
    if ((pagers >> cluster.rank() & 1) != 0) settings.largest_state = 2 * part.manifest().vertices;
    Engine rank(own, view.store(), settings);
    body(rank);
  });
}

}  // namespace windrow::test
