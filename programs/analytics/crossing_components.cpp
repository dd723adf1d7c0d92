// A piece can lie on a cycle through several parts only if a cut edge leads to it, and another away
// from it. Those pieces become the vertices of a smaller graph, which rank 0 searches.
#include "windrow/programs/analytics/crossing_components.h"

#include "windrow/engine/derived/derived_graph.h"
#include "windrow/engine/distributed/collectives.h"
#include "windrow/programs/analytics/component_search.h"

namespace windrow {

namespace {

/// The core vertices on a path from one cut edge to another.
Frontier on_through_paths(Engine& engine, Engine& inner, Frontier& cut_ends) {
  constexpr uint8_t kEntered = 1;
  constexpr uint8_t kLeft = 2;
  Frontier entries = engine.frontier();
  cut_ends.intersect(engine.placement().ownership()->core(), entries);
  pass_to_owners(engine, entries);
  Frontier found = engine.frontier();
  if (entries.empty() || cut_ends.empty()) return found;
  VertexState<uint8_t> marks(engine.vertex_array<uint8_t>());
  mark_all_reached(inner, kEntered, marks, [&](Frontier& starts) { std::swap(starts, entries); });
  inner.memory().release();
  mark_all_reached(*GraphView::reversed(inner, false), kLeft, marks,
                   [&](Frontier& starts) { std::swap(starts, cut_ends); });
  for (Vertex vertex = 0; vertex < marks.size(); ++vertex) {
    if (marks.get(vertex) == (kEntered | kLeft)) found.add(vertex);
  }
  return found;
}

/// The pieces of all ranks, numbered from 0.
struct Pieces {
  std::vector<Vertex> starts;  ///< Of each rank's numbers, and their end.
  VertexArray<Vertex> of_vertex;

  [[nodiscard]] Interval of_rank(size_t rank) const { return {starts[rank], starts[rank + 1]}; }
};

Pieces number_pieces(Engine& engine, const Frontier& members, const VertexArray<Vertex>& roots) {
  Cluster& cluster = *engine.placement().cluster();
  Pieces pieces{{0}, engine.vertex_array<Vertex>()};
  Vertex count = 0;
  for (Vertex vertex = 0; vertex < roots.size(); ++vertex)
    count += members.contains(vertex) && roots[vertex] == vertex ? 1 : 0;
  for (const Vertex some : cluster.gather(count))
    pieces.starts.push_back(pieces.starts.back() + some);
  for (Vertex vertex = 0, next = pieces.starts[cluster.rank()]; vertex < roots.size(); ++vertex)
    pieces.of_vertex[vertex] =
        members.contains(vertex) && roots[vertex] == vertex ? next++ : kNoVertex;
  for (Vertex vertex = 0; vertex < roots.size(); ++vertex) {
    if (members.contains(vertex)) pieces.of_vertex[vertex] = pieces.of_vertex[roots[vertex]];
  }
  copy_to_border(engine, pieces.of_vertex.data());
  return pieces;
}

/// On rank 0, the graph of the pieces.
std::unique_ptr<Engine> contract(Engine& engine, const Frontier& members, const Pieces& pieces) {
  Cluster& cluster = *engine.placement().cluster();
  const Vertex count = pieces.starts.back();
  std::unique_ptr<Engine> graph;
  engine.placement().alone([&] {
    AdjacencyLists& lists = engine.lists();
    std::optional<GraphBuilder<uint64_t>> builder;
    if (cluster.rank() == 0)
      builder.emplace(engine, DerivedShape{.vertices = count, .most_edges = engine.graph().arcs()},
                      [](std::span<uint64_t> edges) { return add_up_repeats(edges); });
    Exchange exchange(
        cluster, engine.workers(), Exchange::each<uint64_t>([&](size_t worker, uint64_t edge) {
          expect_well_formed(builder && std::max(source_of(edge), target_of(edge)) < count);
          builder->add(worker, source_of(edge), target_of(edge));
        }));
    lists.sweep(
        [&](size_t worker, const AdjacencyList& list) {
          const Vertex from = pieces.of_vertex[list.source];
          for (const Vertex target : list.targets) {
            const Vertex to = pieces.of_vertex[target];
            if (to == from || to == kNoVertex) continue;
            builder ? builder->add(worker, from, to)
                    : exchange.send(worker, 0, edge_record<uint64_t>(from, to, 1));
          }
        },
        &members);
    exchange.finish();
    engine.memory().release();
    if (builder) graph = builder->finish();
  });
  return graph;
}

/// Gives each piece the smallest label in its component. `labels` has those of this rank's pieces,
/// and on rank 0 room for all.
void label_components(Engine& engine, Engine* graph, const Pieces& pieces,
                      std::span<Vertex> labels) {
  Cluster& cluster = *engine.placement().cluster();
  if (graph == nullptr) {
    OutStream out(cluster, 0);
    out.write(std::as_bytes(labels));
    out.flush();
    return InStream(cluster, 0).read(std::as_writable_bytes(labels));
  }
  const auto labels_of = [&](size_t rank) {
    return std::as_writable_bytes(labels.subspan(pieces.starts[rank], pieces.of_rank(rank).size()));
  };
  for (size_t rank = 1; rank < cluster.size(); ++rank)
    InStream(cluster, rank).read(labels_of(rank));
  const auto marks = graph->vertex_array<uint8_t>();
  const auto roots = graph->vertex_array<Vertex>();
  search_components(*graph, kUnseen, marks.data(), roots.data());
  for (size_t piece = 0; piece < labels.size(); ++piece)
    labels[roots[piece]] = std::min(labels[roots[piece]], labels[piece]);
  for (size_t piece = 0; piece < labels.size(); ++piece) labels[piece] = labels[roots[piece]];
  for (size_t rank = 1; rank < cluster.size(); ++rank) {
    OutStream out(cluster, rank);
    out.write(labels_of(rank));
    out.flush();
  }
}

}  // namespace

Labels join_crossing_components(Engine& engine, std::unique_ptr<Engine> inner, Frontier& cut_ends,
                                VertexArray<Vertex> roots) {
  const Frontier members = on_through_paths(engine, *inner, cut_ends);
  inner.reset();
  const Pieces pieces = number_pieces(engine, members, roots);
  Labels labels = smallest_id_labels(engine, std::move(roots));
  if (pieces.starts.back() == 0) return labels;

  engine.begin_step("joining the parts", 0);
  const std::unique_ptr<Engine> graph = contract(engine, members, pieces);
  const Interval own = pieces.of_rank(engine.placement().cluster()->rank());
  if (graph) graph->memory().require("scc's search across the parts", {2 * sizeof(Vertex) + 1});
  const auto of_pieces =
      engine.memory().allocate<Vertex>(graph ? graph->vertex_count() : own.size());
  const auto for_each_member = [&](const auto& visit) {
    members.share_out(1, kBlockSize, [&](size_t, std::span<const Vertex> vertices) {
      for (const Vertex vertex : vertices)
        visit(labels.data()[vertex], of_pieces[pieces.of_vertex[vertex] - own.begin]);
    });
  };
  for_each_member([](Vertex label, Vertex& of_piece) { of_piece = label; });
  label_components(engine, graph.get(), pieces, of_pieces.span());
  for_each_member([](Vertex& label, Vertex of_piece) { label = of_piece; });
  return labels;
}

}  // namespace windrow
