#include "windrow/programs/simple_degrees.h"

namespace windrow {

VertexState<uint32_t> simple_degrees(Engine& graph) {
  VertexState<uint32_t> degrees(graph.vertex_array<uint32_t>());
  graph.read_out_degrees(degrees);
  if (graph.graph().self_loops == 0) return degrees;
  graph.begin_step("finding loops");
  graph.rows().sweep([&](size_t, const Row& row) {
    if (std::binary_search(row.targets.begin(), row.targets.end(), row.source))
      --degrees.data()[row.source];
  });
  return degrees;
}

}  // namespace windrow
