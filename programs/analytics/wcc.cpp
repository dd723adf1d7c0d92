// One scan into a lock-free union-find. On several ranks, each finds the components of its own
// edges in that way, and those that share a vertex are then joined.
#include "windrow/programs/analytics/wcc.h"

#include "windrow/engine/checkpoint/iterations.h"
#include "windrow/engine/derived/derived_graph.h"
#include "windrow/engine/models/flood.h"
#include "windrow/engine/results/earlier_result.h"
#include "windrow/programs/analytics/forest.h"
#include "windrow/programs/analytics/paged_components.h"
#include "windrow/programs/analytics/shared_components.h"
#include "windrow/programs/registry.h"

namespace windrow {
namespace {

constexpr VertexMemory kWccMemory{.bytes = sizeof(Vertex), .paged = true};

bool fits_in_memory(Engine& engine) {
  return engine.memory().fits(kWccMemory, Frontier::cost(engine.vertex_count()));
}

Labels by_union_find(Engine& engine, const std::function<void(Forest)>& join) {
  return smallest_id_labels(engine, Forest::roots_after(engine, engine.vertex_count(), join));
}

void join_all_edges(Engine& engine, Forest forest) {
  engine.begin_step("joining");
  engine.scan({.edges =
                   [forest](const ShardVisit& at, const EdgeBlock& block) {
                     const Vertex first = at.targets.begin;
                     const Vertex* target = block.targets.data();
                     const Forest local = forest;
                     for (const Vertex source : block.sources) {
                       if (local.parent(source) != local.parent(first + *target))
                         local.unite(source, first + *target);
                       ++target;
                     }
                   },
               .once = true});
}

struct SmallestLabel {
  static constexpr bool kOrdered = true;

  [[nodiscard]] static Vertex send(Vertex label, double /*weight*/) { return label; }
  static bool receive(Vertex& label, Vertex sent) {
    return sent < std::exchange(label, std::min(sent, label));
  }
};

/// Slower, but it needs no memory for each component.
Labels by_spreading(Engine& engine) {
  const GraphView graph = GraphView::undirected(engine, false, Access::kFetchAndScan);
  Traversal<Vertex> walk(*graph);
  Labels labels = graph->vertex_state<Vertex>();
  Flood<Vertex> flood(*graph, walk, labels);
  read_id_indexes(engine, labels);
  walk.frontier.add_all();
  Iterations steps(engine, "wcc", flood, labels, walk.frontier);
  for (engine.begin_step("spreading labels", 0); !flood.done(); steps.next())
    flood.step(SmallestLabel());
  return labels;
}

/// From the labels of an earlier graph, by the added edges alone.
Labels wcc_from(Engine& engine, const EarlierResult& earlier) {
  engine.memory().require("wcc from an earlier result", kWccMemory,
                          Frontier::cost(engine.vertex_count()));
  return by_union_find(engine, [&](Forest forest) {
    earlier.for_each(
        [&](Vertex vertex, uint64_t label) { forest.unite(vertex, static_cast<Vertex>(label)); });
    for_each_pending_edge(engine,
                          [&](Vertex source, Vertex target) { forest.unite(source, target); });
  });
}

/// Null unless the result is of this graph before updates that only added.
std::unique_ptr<EarlierResult> usable_labels(ProgramRun& run, const ProgramInput& from) {
  Engine& engine = run.engine();
  if (!has_only_grown(engine, from.id_indexes ? from.text : origin_of_result(engine, from.text)))
    return nullptr;
  return from.id_indexes ? earlier_from_arrays(engine, *from.id_indexes, from.cells, true)
                         : read_earlier_labels(engine, from.text, run.columns[0].name);
}

}  // namespace

Labels wcc(Engine& engine) {
  if (!Iterations::resumes(engine, "wcc")) {
    Labels labels =
        fits_in_memory(engine)
            ? by_union_find(engine, [&](Forest forest) { join_all_edges(engine, forest); })
            : paged_components(engine);
    if (!engine.placement().is_spread() || join_shared_components(engine, labels)) return labels;
  }
  return by_spreading(engine);
}

BuiltinProgram wcc_program() {
  const auto from = std::make_shared<ProgramInput>();
  return {
      .name = "wcc",
      .summary = "Weakly connected components",
      .description =
          "The smallest id in the vertex's component, with direction ignored. Given its result "
          "from before updates that only added, it reads the new edges alone.",
      .examples =
          "  windrow run wcc graph -o components.tsv\n"
          "  windrow run wcc graph --from components.tsv -o components.tsv",
      .options = {from_option(*from)},
      .columns = {{"component", CellKind::kIdIndex}},
      .memory = kWccMemory,
      .work = "One scan. When paged, also a few passes over the labels",
      .checkpoints = "only where ranks spread labels",
      .on_ranks = OnRanks::kDivided,
      .run = [from](ProgramRun& run) {
        Engine& engine = run.engine();
        const auto earlier = from->given() ? usable_labels(run, *from) : nullptr;
        if (from->given() && !earlier) {
          engine.workspace().progress->note(
              (from->id_indexes ? option("from") : from->text) +
              " is not known to be of this graph before additions alone, so all edges are read");
        }
        write_groups(run, earlier ? wcc_from(engine, *earlier) : wcc(engine), "components");
        run.note_origin();
      }};
}

}  // namespace windrow
