// Peeling: for rising k, vertices of degree k leave and their neighbours' degrees fall, never below
// k. What is left of a degree when its vertex leaves is the core number.
#include "windrow/programs/kcore.h"

#include <numeric>

#include "windrow/engine/derived_graph.h"
#include "windrow/engine/iterations.h"
#include "windrow/engine/traversal.h"
#include "windrow/programs/simple_degrees.h"

namespace windrow {

VertexState<uint32_t> kcore(Engine& engine) {
  engine.require_memory("kcore", 2 * sizeof(Vertex) + 1,
                        Rows::least_memory(engine.workspace(), engine.store(), false));
  const GraphView graph = GraphView::undirected(engine, false);
  Traversal<uint32_t> leaving(*graph);
  const auto all = engine.vertex_array<Vertex>();
  std::iota(all.begin(), all.end(), 0);
  std::span<Vertex> staying = all.span();
  auto degrees = simple_degrees(*graph);
  const uint32_t* degree = degrees.data();

  int64_t k = -1;
  Iterations steps(engine, "kcore", degrees, leaving.frontier, k);
  for (graph->begin_step("peeling");; steps.next()) {
    if (leaving.done()) {
      staying = {staying.begin(), std::remove_if(staying.begin(), staying.end(), [&](Vertex v) {
                   return degree[v] <= k || !engine.owns(v);
                 })};
      k = UINT32_MAX;
      for (const Vertex vertex : staying) k = std::min<int64_t>(k, degree[vertex]);
      k = engine.combine_over_ranks(k, std::ranges::min);
      if (k == UINT32_MAX) return degrees;
      for (const Vertex vertex : staying) {
        if (degree[vertex] == k) leaving.frontier.add(vertex);
      }
    }
    leaving.expand(degrees, [least = static_cast<uint32_t>(k)](uint32_t& left) {
      const uint32_t before = std::exchange(left, left - (left > least ? 1 : 0));
      return before == least + 1;
    });
  }
}

}  // namespace windrow
