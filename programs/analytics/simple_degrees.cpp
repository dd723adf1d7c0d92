#include "windrow/programs/analytics/simple_degrees.h"

namespace windrow {

VertexState<uint32_t> simple_degrees(Engine& graph) {
  VertexState<uint32_t> degrees(graph.vertex_array<uint32_t>());
  read_out_degrees(graph, degrees);
  if (graph.graph().self_loops == 0) return degrees;
  graph.begin_step("finding loops");
  graph.lists().sweep([&](size_t, const AdjacencyList& list) {
    if (std::binary_search(list.targets.begin(), list.targets.end(), list.source))
      --degrees.data()[list.source];
  });
  return degrees;
}

}  // namespace windrow
