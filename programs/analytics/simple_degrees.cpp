#include "windrow/programs/analytics/simple_degrees.h"

namespace windrow {

VertexState<uint32_t> simple_degrees(Engine& graph) {
  VertexState<uint32_t> degrees(graph.vertex_array<uint32_t>());
  read_out_degrees(graph, degrees);
  if (graph.graph().self_loops == 0) return degrees;
  graph.begin_step("finding loops");
  AdjacencyLists& lists = graph.lists();
  for_each_interval(graph, [&](const ShardVisit& at) {
    lists.visit(at.worker, at.targets, [degree = degrees.data()](const AdjacencyList& list) {
      if (std::ranges::binary_search(list.targets, list.source)) --degree[list.source];
    });
  });
  return degrees;
}

}  // namespace windrow
