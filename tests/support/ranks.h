#pragma once

#include "support/graphs.h"
#include "windrow/engine/distributed/collectives.h"
#include "windrow/engine/distributed/on_ranks.h"
#include "windrow/engine/distributed/peers.h"

namespace windrow::test {

/// Calls `body` on a thread for each rank, with a cluster over loopback sockets. Rethrows the first
/// error. Catch's macros may not be used in `body`. Ranks that are `apart` have different
/// loopback addresses, and so take each other for other machines.
void on_ranks(size_t ranks, const std::function<void(Workspace&, Cluster&)>& body,
              const std::string& secret = "", bool apart = false);

/// A `RandomCase` cut into a random number of parts, by a random method.
struct PartedCase : RandomCase {
  explicit PartedCase(uint64_t seed, size_t most_edges = 2000);

  size_t parts;

  /// Runs `body` on each part. Some ranks page their state, and some do not.
  void run(const std::function<void(Engine&)>& body, OnRanks need = OnRanks::kWidened);

  /// The owners' values of the state that `program` returns, in ascending order of id.
  template <class Program>
  auto values_by_id(const Program& program) {
    using Value = typename std::invoke_result_t<Program, Engine&>::Value;
    const std::vector<Vertex> vertices = vertices_by_id(*store);
    std::vector<Value> values(vertices.size());
    run([&](Engine& rank) {
      const auto state = program(rank);
      for (size_t i = 0; i < vertices.size(); ++i) {
        if (rank.placement().owns(vertices[i])) values[i] = state.get(vertices[i]);
      }
    });
    return values;
  }
};

}  // namespace windrow::test
