// A traversal marks all that the largest hub reaches, and depth-first searches do the rest. Those
// read adjacency lists one at a time. So where the lists do not fit the cache or are spread over
// ranks, a backward traversal first completes the hub's component, and the searches run on a copy
// of what is left. Each rank searches its own core, and crossing_components.h joins what they find.
#include "windrow/base/parallel.h"
#include "windrow/base/shared.h"
#include "windrow/engine/derived/derived_graph.h"
#include "windrow/programs/analytics/component_search.h"
#include "windrow/programs/analytics/crossing_components.h"
#include "windrow/programs/analytics/wcc.h"
#include "windrow/programs/registry.h"
#include "windrow/storage/store/column.h"

namespace windrow {
namespace {

void mark_reached(Engine& graph, Vertex pivot, uint8_t mark, VertexState<uint8_t>& marks) {
  mark_all_reached(graph, mark, marks, [pivot](Frontier& starts) {
    if (pivot != kNoVertex) starts.add(pivot);
  });
}

/// On all ranks but its owner, `kNoVertex`.
Vertex largest_hub(Engine& engine) {
  uint64_t best = UINT64_MAX;  // The degree, inverted, and then the vertex.
  ColumnBlocks<uint64_t>(engine.workspace(), engine.reader().store(), StoreFile::kDegrees)
      .for_each([&](size_t, uint64_t first, std::span<const uint64_t> degrees) {
        const auto most = std::ranges::max_element(degrees);
        lower_shared(best, ~*most << 32 | (first + (most - degrees.begin())));
      });
  const auto hub = static_cast<Vertex>(best);
  const Placement& placement = engine.placement();
  if (!placement.is_spread()) return hub;
  const uint64_t claim = hub != kNoVertex && placement.owns(hub)
                             ? best >> 32 << 32 | placement.cluster()->rank()
                             : UINT64_MAX;
  return least_over_ranks(engine, claim) == claim && claim != UINT64_MAX ? hub : kNoVertex;
}

Labels labels_of(Engine& engine, Vertex pivot, const uint8_t* marks, VertexArray<Vertex> roots) {
  parallel_each(engine.workers(), roots.size(), [=, root = roots.data()](Vertex vertex) {
    root[vertex] = marks[vertex] == kWithPivot ? pivot : root[vertex];
  });
  return smallest_id_labels(engine, std::move(roots));
}

/// The edges between own vertices with the same mark, outside the pivot's component. No component
/// spans two marks. Both ends of such an edge into another part are added to `cut_ends`.
std::unique_ptr<Engine> without_pivot(Engine& engine, const uint8_t* marks, Frontier& cut_ends) {
  const Ownership* const ownership = engine.placement().ownership();
  Frontier others = engine.frontier();
  for (Vertex vertex = 0; vertex < engine.vertex_count(); ++vertex) {
    if (marks[vertex] != kWithPivot && engine.placement().owns(vertex)) others.add(vertex);
  }
  std::unique_ptr<Engine> rest;
  engine.placement().alone([&] {
    AdjacencyLists& lists = engine.lists();
    GraphBuilder<uint64_t> builder(engine, {.most_edges = engine.graph().list_edges()}, {});
    lists.sweep(
        [&](size_t worker, const AdjacencyList& list) {
          for (const Vertex target : list.targets) {
            if (marks[target] != marks[list.source]) continue;
            if (ownership == nullptr || ownership->owns(target)) {
              builder.add(worker, list.source, target);
            } else {
              cut_ends.add_shared(list.source);
              cut_ends.add_shared(target);
            }
          }
        },
        &others);
    engine.memory().release();
    rest = builder.finish();
  });
  cut_ends.recount();
  return rest;
}

Labels search_the_rest(Engine& engine, Vertex pivot, uint8_t* marks) {
  copy_to_border(engine, marks);
  Frontier cut_ends = engine.frontier();
  auto rest = without_pivot(engine, marks, cut_ends);
  parallel_each(engine.workers(), engine.vertex_count(), [marks](Vertex vertex) {
    marks[vertex] = marks[vertex] == kWithPivot ? kWithPivot : kUnseen;
  });
  auto roots = engine.vertex_array<Vertex>();
  search_components(*rest, kUnseen, marks, roots.data());
  if (!engine.placement().is_spread()) return labels_of(engine, pivot, marks, std::move(roots));

  const auto member =
      static_cast<Vertex>(std::find(marks, marks + roots.size(), kWithPivot) - marks);
  parallel_each(engine.workers(), roots.size(), [=, root = roots.data()](Vertex vertex) {
    root[vertex] = marks[vertex] == kWithPivot ? member : root[vertex];
  });
  Labels labels = join_crossing_components(engine, std::move(rest), cut_ends, std::move(roots));
  const auto label = static_cast<Vertex>(
      least_over_ranks(engine, member < labels.size() ? labels.get(member) : kNoVertex));
  engine.for_each_vertex(
      [=](Vertex vertex, Vertex& own) { own = marks[vertex] == kWithPivot ? label : own; }, labels);
  return labels;
}

/// A root, a mark and some sets. The rest is for the cache, without which the searches would crawl.
constexpr VertexMemory kSccMemory{15};

Labels scc(Engine& engine) {
  if (!engine.graph().directed || engine.whole_vertex_count() == 0) return wcc(engine);
  engine.memory().require("scc", kSccMemory);
  const Vertex pivot = largest_hub(engine);
  VertexState<uint8_t> marks(engine.vertex_array<uint8_t>());
  if (!engine.placement().is_spread()) {
    auto roots = engine.vertex_array<Vertex>();  // First, so that the cache gets what is left.
    if (engine.lists().decode() || engine.lists().fits_cache()) {
      mark_reached(engine, pivot, kFromPivot, marks);
      marks.set(pivot, kWithPivot);
      search_components(engine, kFromPivot, marks.data(), roots.data());
      search_components(engine, kUnseen, marks.data(), roots.data());
      return labels_of(engine, pivot, marks.data(), std::move(roots));
    }
  }
  mark_reached(engine, pivot, kFromPivot, marks);
  mark_reached(*GraphView::reversed(engine, false), pivot, kToPivot, marks);
  return search_the_rest(engine, pivot, marks.data());
}

}  // namespace

BuiltinProgram scc_program() {
  return {
      .name = "scc",
      .summary = "Strongly connected components",
      .description =
          "The smallest id among the vertices that the vertex both reaches and is reached from.",
      .examples = "  windrow run scc graph -o components.tsv",
      .columns = {{"component", CellKind::kIdIndex}},
      .memory = kSccMemory,
      .work = "Each adjacency list about twice. If they do not fit the cache, two copies as well",
      .checkpoints = "as `wcc` if undirected",
      .on_ranks = OnRanks::kDivided,
      .run = [](ProgramRun& run) { write_groups(run, scc(run.engine()), "components"); }};
}

}  // namespace windrow
