#include "windrow/programs/analytics/simple_degrees.h"

namespace windrow {

template <class Degree>
void read_simple_degrees(Engine& graph, VertexState<Degree>& degrees) {
  read_out_degrees(graph, degrees);
  if (graph.graph().self_loops == 0) return;
  graph.begin_step("finding loops");
  AdjacencyLists& lists = graph.lists();
  for_each_interval(graph, [&](const ShardVisit& at) {
    lists.visit(at.worker, at.targets, [&, own = degrees.open(at)](const AdjacencyList& list) {
      if (std::ranges::binary_search(list.targets, list.source))
        --own[list.source - at.targets.begin];
    });
    degrees.close(at);
  });
}

template void read_simple_degrees(Engine&, VertexState<uint16_t>&);
template void read_simple_degrees(Engine&, VertexState<uint32_t>&);

}  // namespace windrow
