// A traversal marks all that the largest hub reaches, and depth-first searches do the rest. Those
// read adjacency lists one at a time. So where the lists do not fit the cache or are spread over
// ranks, a backward traversal first completes the hub's component, and the searches run on a copy
// of what is left.
#include "windrow/engine/derived/derived_graph.h"
#include "windrow/engine/models/flood.h"
#include "windrow/programs/analytics/component_search.h"
#include "windrow/programs/analytics/wcc.h"
#include "windrow/programs/registry.h"
#include "windrow/storage/store/column.h"

namespace windrow {
namespace {

/// Sets `mark` for all that `pivot` reaches.
void mark_reached(Engine& graph, Vertex pivot, uint8_t mark, VertexState<uint8_t>& marks) {
  Traversal<uint8_t> walk(graph);
  Flood<uint8_t> flood(graph, walk, marks);
  marks.set(pivot, marks.get(pivot) | mark);
  graph.begin_step("reaching", 0);
  const auto rule =
      signals<uint8_t>([mark](uint8_t& to) { return (std::exchange(to, to | mark) & mark) == 0; });
  for (walk.frontier.add(pivot); !flood.done();) flood.step(rule);
}

Vertex largest_hub(Engine& engine) {
  uint64_t best = UINT64_MAX;  // The degree, inverted, and then the vertex.
  ColumnBlocks<uint64_t>(engine.workspace(), engine.reader().store(), StoreFile::kDegrees)
      .for_each([&](size_t, uint64_t first, std::span<const uint64_t> degrees) {
        const auto most = std::ranges::max_element(degrees);
        lower_shared(best, ~*most << 32 | (first + (most - degrees.begin())));
      });
  return static_cast<Vertex>(best);
}

Labels labels_of(Engine& engine, Vertex pivot, const uint8_t* marks, VertexArray<Vertex> roots) {
  parallel_each(engine.workers(), roots.size(), [=, root = roots.data()](Vertex vertex) {
    root[vertex] = marks[vertex] == kWithPivot ? pivot : root[vertex];
  });
  return smallest_id_labels(engine, std::move(roots));
}

/// The edges between vertices with the same mark, outside the pivot's component. No component spans
/// two marks.
std::unique_ptr<Engine> without_pivot(Engine& engine, const uint8_t* marks) {
  Frontier others = engine.frontier();
  for (Vertex vertex = 0; vertex < engine.vertex_count(); ++vertex) {
    if (marks[vertex] != kWithPivot) others.add(vertex);
  }
  AdjacencyLists& lists = engine.lists();
  GraphBuilder<uint64_t> builder(engine, {.most_edges = engine.graph().arcs()}, {});
  lists.sweep(
      [&](size_t worker, const AdjacencyList& list) {
        for (const Vertex target : list.targets) {
          if (marks[target] == marks[list.source]) builder.add(worker, list.source, target);
        }
      },
      &others);
  engine.memory().release();
  return builder.finish();
}

Labels search_the_rest(Engine& engine, Vertex pivot, uint8_t* marks) {
  const auto rest = without_pivot(engine, marks);
  parallel_each(engine.workers(), engine.vertex_count(), [marks](Vertex vertex) {
    marks[vertex] = marks[vertex] == kWithPivot ? kWithPivot : kUnseen;
  });
  auto roots = engine.vertex_array<Vertex>();
  search_components(*rest, kUnseen, marks, roots.data());
  return labels_of(engine, pivot, marks, std::move(roots));
}

/// A root, a mark and some sets. The rest is for the cache, without which the searches would crawl.
constexpr VertexMemory kSccMemory{15};

Labels scc(Engine& engine) {
  if (!engine.graph().directed || engine.vertex_count() == 0) return wcc(engine);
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
  share_with_all(engine, marks);
  Labels labels;
  on_first_rank(engine, false, [&] { labels = search_the_rest(engine, pivot, marks.data()); });
  deal_from_first_rank(engine, labels);
  return labels;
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
      .run = [](ProgramRun& run) { write_groups(run, scc(run.engine()), "components"); }};
}

}  // namespace windrow
