#include "windrow/engine/models/neighbor_values.h"

#include "windrow/engine/distributed/collectives.h"
#include "windrow/storage/sort/edge_records.h"
#include "windrow/storage/sort/sorted_runs.h"

namespace windrow {

void sort_neighbor_values(Engine& graph, const VertexState<uint32_t>& values,
                          const std::function<void(std::span<const uint64_t>)>& visit) {
  AdjacencyLists& lists = graph.lists();
  Sorter<uint64_t> pairs(
      graph.workspace(),
      graph.memory().grant({Priority::kSole, sizeof(uint64_t) * graph.graph().arcs()}));
  OwnerExchange exchange(graph, Exchange::each<uint64_t>([&](size_t, uint64_t pair) {
                           checked_vertex(graph, source_of(pair));
                           pairs.push(pair);
                         }));
  lists.fetch({0, graph.vertex_count()}, [&](const AdjacencyList& list) {
    const uint32_t value = values.get(list.source);
    for (const Vertex target : list.targets) {
      const uint64_t pair = uint64_t{target} << 32 | value;
      if (!exchange.forwards(0, target, pair)) pairs.push(pair);
    }
    graph.workspace().progress->advance(list.targets.size());
  });
  exchange.finish();
  graph.memory().empty_caches();
  pairs.drain(visit);
}

}  // namespace windrow
