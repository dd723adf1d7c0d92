// Returns each vertex's edges in all, in and out: their number, or the sum of their weights.
//
// The store knows the out-degrees. The in-degrees take one scan, unless the reversed graph has been
// prepared.
#include "windrow/engine/derived/derived_graph.h"
#include "windrow/programs/registry.h"

namespace windrow {
namespace {

/// The in-edges of a directed graph; the loops of an undirected one, which count twice.
template <class Sum>
void add_other_ends(Engine& engine, VertexState<Sum>& sums) {
  const bool directed = engine.graph().directed;
  if (!directed && engine.graph().self_loops == 0) return;
  const auto edges = [&](const ShardVisit& at, const EdgeBlock& block) {
    Sum* const own = sums.window(at).data();
    if (directed && block.weights.empty()) {
      for (const Vertex target : block.targets) ++own[target];
      return;
    }
    for (size_t i = 0; i < block.targets.size(); ++i) {
      if (directed || block.sources[i] == at.targets.begin + block.targets[i])
        own[block.targets[i]] += block.weights.empty() ? 1 : static_cast<Sum>(block.weights[i]);
    }
  };
  engine.begin_step("counting");
  engine.scan({.begin = [&](const ShardVisit& at) { std::ranges::fill(sums.window(at), 0); },
               .edges = edges,
               .end = [&](const ShardVisit& at) { sums.close(at); },
               .weights = engine.weighted(),
               .once = true,
               .inner_only = !directed});
}

template <class Sum>
void write_degrees(ProgramRun& run) {
  Engine& engine = run.engine();
  auto out = engine.vertex_state<Sum>();
  auto others = engine.vertex_state<Sum>();
  const auto read = [](const Engine& graph, VertexState<Sum>& sums) {
    if constexpr (std::is_integral_v<Sum>) {
      read_out_degrees(graph, sums);
    } else {
      read_out_weights(graph, sums);
    }
  };
  read(engine, out);
  const auto reversed = GraphView::prepared(engine, PreparedKind::kReversed, true);
  reversed&& others.in_memory() ? read(**reversed, others) : add_other_ends(engine, others);
  for (TableColumn& column : run.columns)
    column.kind = std::is_integral_v<Sum> ? CellKind::kCount : CellKind::kReal;
  using Wide = std::conditional_t<std::is_integral_v<Sum>, uint64_t, double>;
  const auto total = [&](Vertex vertex) {
    return std::bit_cast<uint64_t>(static_cast<Wide>(out.get(vertex)) + others.get(vertex));
  };
  run.write({run.columns[0],
             total,
             out.in_memory() && others.in_memory(),
             {run.column(1, engine.graph().directed ? others : out), run.column(2, out)}});
}

}  // namespace

BuiltinProgram degree_program() {
  return {
      .name = "degree",
      .summary = "Degrees, in-degrees and out-degrees",
      .description =
          "The number of the vertex's edges, or in a weighted graph the sum of their weights. A "
          "self-loop counts twice in the first column, and once in each of the others.",
      .examples =
          "  windrow run degree graph --top 10\n"
          "  windrow run degree graph --unweighted -o degrees.csv",
      .columns = {{"degree", CellKind::kCount},
                  {"in_degree", CellKind::kCount},
                  {"out_degree", CellKind::kCount}},
      .memory = {.bytes = 2 * sizeof(uint32_t),
                 .with_weights = 2 * sizeof(uint32_t),
                 .paged = true},
      .work = "One scan if the graph is directed",
      .on_ranks = OnRanks::kDivided,
      .run = [](ProgramRun& run) {
        run.engine().weighted()                    ? write_degrees<double>(run)
        : run.engine().graph().arcs() > UINT32_MAX ? write_degrees<uint64_t>(run)
                                                   : write_degrees<uint32_t>(run);
      }};
}

}  // namespace windrow
