// Peeling: for rising k, vertices of degree k leave and their neighbours' degrees fall, never below
// k. What is left of a degree when its vertex leaves is the core number.
#include "windrow/engine/checkpoint/iterations.h"
#include "windrow/engine/derived/derived_graph.h"
#include "windrow/engine/models/peeling_queue.h"
#include "windrow/engine/models/traversal.h"
#include "windrow/programs/analytics/simple_degrees.h"
#include "windrow/programs/registry.h"

namespace windrow {
namespace {

constexpr VertexMemory kKcoreMemory{sizeof(uint32_t) + PeelingQueue::kBytesPerVertex + 1};

VertexState<uint32_t> kcore(Engine& engine) {
  engine.memory().require(
      "kcore", kKcoreMemory,
      AdjacencyLists::least_memory(engine.workspace(), engine.reader().store(), false));
  const GraphView graph = GraphView::undirected(engine, false);
  Traversal<uint32_t> leaving(*graph);
  leaving.order_free = true;
  PeelingQueue queue(engine);
  graph->lists().decode();
  auto degrees = simple_degrees(*graph);

  int64_t k = -1;
  Iterations steps(engine, "kcore", degrees, leaving.frontier, k);
  for (graph->begin_step("peeling");; steps.next()) {
    if (leaving.done()) {
      const auto least = queue.pop_above(k, degrees.data(), leaving.frontier);
      if (!least) return degrees;
      k = *least;
    }
    leaving.expand(degrees, [least = static_cast<uint32_t>(k)](uint32_t& left) {
      const uint32_t before = std::exchange(left, left - (left > least ? 1 : 0));
      return before == least + 1;
    });
  }
}

}  // namespace

BuiltinProgram kcore_program() {
  return {.name = "kcore",
          .summary = "Core numbers",
          .description =
              "The largest k such that the vertex lies in a subgraph whose vertices all have k or "
              "more neighbours there. Direction and self-loops are ignored.",
          .examples = "  windrow run kcore graph -o cores.tsv",
          .columns = {{"core", CellKind::kCount}},
          .memory = kKcoreMemory,
          .work = "A sort if the graph is directed, then each adjacency list once",
          .checkpoints = "yes",
          .run = [](ProgramRun& run) { run.write_values(kcore(run.engine())); }};
}

}  // namespace windrow
