// One scan into a lock-free union-find where that fits on one machine; else the smallest label
// spreads by frontier steps, with paged state.
#include "windrow/programs/analytics/wcc.h"

#include <numeric>

#include "windrow/engine/checkpoint/iterations.h"
#include "windrow/engine/derived/derived_graph.h"
#include "windrow/engine/models/traversal.h"
#include "windrow/engine/results/earlier_result.h"
#include "windrow/programs/registry.h"
#include "windrow/storage/store/column.h"

namespace windrow {
namespace {

constexpr VertexMemory kWccMemory{.bytes = sizeof(Vertex), .paged = true};

/// A parent is never larger than its child, so any ancestor is a valid parent and races are
/// harmless.
class Forest {
 public:
  explicit Forest(Vertex* parents) : parents_(parents) {}

  [[nodiscard]] Vertex parent(Vertex vertex) const {
    return at(vertex).load(std::memory_order_relaxed);
  }

  void unite(Vertex a, Vertex b) const {
    while (true) {
      a = root(a);
      b = root(b);
      Vertex larger = std::max(a, b);
      if (a == b ||
          at(larger).compare_exchange_weak(larger, std::min(a, b), std::memory_order_relaxed))
        return;
    }
  }

 private:
  [[nodiscard]] std::atomic_ref<Vertex> at(Vertex vertex) const {
    return std::atomic_ref(parents_[vertex]);
  }

  [[nodiscard]] Vertex root(Vertex vertex) const {
    for (Vertex above = parent(vertex); above != parent(above); above = parent(vertex)) {
      above = parent(above);
      at(vertex).store(above, std::memory_order_relaxed);
      vertex = above;
    }
    return parent(vertex);
  }

  Vertex* parents_;
};

Labels by_union_find(Engine& engine, const std::function<void(Forest)>& join) {
  auto parents = engine.vertex_array<Vertex>();
  std::iota(parents.begin(), parents.end(), 0);
  join(Forest(parents.data()));
  // In place: a root comes before its vertices, so its entry is free to hold their least id index.
  Frontier roots = engine.frontier();
  ColumnReader<uint64_t> id_indexes(engine.workspace(), engine.reader().named_store(),
                                    StoreFile::kIdIndexes);
  for (Vertex vertex = 0; vertex < parents.size(); ++vertex) {
    const auto id_index = static_cast<Vertex>(id_indexes.next());
    Vertex& parent = parents[vertex];
    if (parent == vertex) {
      roots.add(vertex);
      parent = id_index;
      continue;
    }
    if (!roots.contains(parent)) parent = parents[parent];
    parents[parent] = std::min(parents[parent], id_index);
  }
  for (Vertex vertex = 0; vertex < parents.size(); ++vertex) {
    if (!roots.contains(vertex)) parents[vertex] = parents[parents[vertex]];
  }
  return Labels(std::move(parents));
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

Labels by_spreading(Engine& engine) {
  const GraphView graph = GraphView::undirected(engine, false, Access::kFetchAndScan);
  Traversal<Vertex> walk(*graph);
  Labels labels = graph->vertex_state<Vertex>();
  read_id_indexes(engine, labels);
  walk.frontier.add_all();
  Iterations steps(engine, "wcc", labels, walk.frontier);
  for (engine.begin_step("spreading labels", 0); !walk.done(); steps.next()) {
    walk.expand(labels, [](Vertex from, Vertex& to, double) {
      return from < std::exchange(to, std::min(from, to));
    });
  }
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
  if (engine.placement().is_spread() ||
      !engine.memory().fits(kWccMemory, Frontier::cost(engine.vertex_count())))
    return by_spreading(engine);
  return by_union_find(engine, [&](Forest forest) { join_all_edges(engine, forest); });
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
      .work =
          "One scan. When paged, a sort if the graph is directed, then a step for each hop of the "
          "diameter",
      .checkpoints = "when paged",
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
