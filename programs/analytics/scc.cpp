// Gabow's path-based search, arranged to read each adjacency list once. It reads adjacency lists
// one at a time, so where they do not fit the cache or are spread over ranks, a forward and a
// backward traversal first take out the component of the largest hub, and the search runs on what
// is left.
#include "windrow/engine/derived/derived_graph.h"
#include "windrow/engine/models/traversal.h"
#include "windrow/programs/analytics/wcc.h"
#include "windrow/programs/registry.h"

namespace windrow {
namespace {

class VertexStack {
 public:
  VertexStack(Engine& engine, size_t capacity)
      : items(engine.memory().allocate<Vertex>(capacity)) {}

  void push(Vertex item) { items[size++] = item; }
  Vertex pop() { return items[--size]; }
  [[nodiscard]] Vertex top() const { return items[size - 1]; }

  Buffer<Vertex> items;
  size_t size = 0;
};

class PathSearch {
 public:
  static constexpr size_t kBytesPerVertex = 7 * sizeof(Vertex) + 1;

  explicit PathSearch(Engine& engine)
      : components(engine.vertex_array<Vertex>()),
        places_(engine.vertex_array<Vertex>()),
        open_(engine, engine.vertex_count()),
        boundaries_(engine, engine.vertex_count()),
        path_(engine, engine.vertex_count()),
        pending_(engine, size_t{2} * engine.vertex_count() + 2 * kBlockSize),
        seen_(engine.frontier()) {}

  /// For each vertex, one of its component.
  VertexArray<Vertex> components;

  void assign(Vertex vertex, Vertex component) {
    components[vertex] = component;
    places_[vertex] = kDone;
  }

  /// Assigns all vertices that are not yet.
  void run(Engine& graph) {
    graph.begin_step("searching");
    graph.lists().preload();
    ListReader& reader = graph.lists().reader();
    const ListVisitor take_edges = [&](const AdjacencyList& list) {
      follow(list.targets);
      graph.workspace().progress->advance(list.targets.size());
    };
    for (Vertex start = 0; start < graph.vertex_count(); ++start) {
      for (pending_.push(start); pending_.size > 0;) {
        const Vertex vertex = pending_.pop();
        if (vertex == kReturn) {
          leave(path_.pop());
        } else if (places_[vertex] == 0) {
          enter(vertex);
          reader.read(vertex, take_edges);
        }
      }
    }
  }

 private:
  static constexpr Vertex kDone = UINT32_MAX;
  static constexpr Vertex kReturn = UINT32_MAX;

  void enter(Vertex vertex) {
    open_.push(vertex);
    boundaries_.push(places_[vertex] = static_cast<Vertex>(open_.size));
    path_.push(vertex);
    pending_.push(kReturn);
  }

  /// An unvisited target waits on the stack. If a descendant gets to it first, the edge is a
  /// forward edge, which changes no component.
  void follow(std::span<const Vertex> targets) {
    if (pending_.size + targets.size() >= pending_.items.size()) drop_stale();
    Vertex lowest = kDone;  // Less 1, so that the 0 of an unvisited target wraps to the top.
    Vertex* top = pending_.items.data() + pending_.size;
    for (const Vertex target : targets) {
      const Vertex place = places_[target];
      *top = target;
      top += place == 0 ? 1 : 0;
      lowest = std::min(lowest, place - 1);
    }
    pending_.size = static_cast<size_t>(top - pending_.items.data());
    while (boundaries_.top() - 1 > lowest) boundaries_.pop();
  }

  void leave(Vertex vertex) {
    if (boundaries_.top() != places_[vertex]) return;
    for (const size_t below = boundaries_.pop() - 1; open_.size > below;)
      assign(open_.pop(), vertex);
  }

  /// Keeps only the topmost entry of each unvisited vertex, which leaves at most one for each
  /// vertex.
  void drop_stale() {
    Vertex* const end = pending_.items.data() + pending_.size;
    Vertex* kept = end;
    while (pending_.size > 0) {
      const Vertex vertex = pending_.pop();
      if (vertex != kReturn && (places_[vertex] != 0 || seen_.contains(vertex))) continue;
      if (vertex != kReturn) seen_.add(vertex);
      *--kept = vertex;
    }
    pending_.size = static_cast<size_t>(end - kept);
    std::memmove(pending_.items.data(), kept, pending_.size * sizeof(Vertex));
    seen_.clear();
  }

  VertexArray<Vertex> places_;  // On `open_`, from 1; 0 before a visit.
  VertexStack open_;            // Visited, and in no component yet.
  VertexStack boundaries_;      // The places on `open_` where a possible component starts.
  VertexStack path_;
  VertexStack pending_;
  Frontier seen_;
};

/// Sets `mark` for all that `pivot` reaches.
void mark_reached(Engine& graph, Vertex pivot, uint8_t mark, VertexState<uint8_t>& marks) {
  Traversal<uint8_t> walk(graph);
  marks.set(pivot, marks.get(pivot) | mark);
  graph.begin_step("reaching", 0);
  for (walk.frontier.add(pivot); !walk.done();) {
    walk.expand(marks, [mark](uint8_t& to) { return (std::exchange(to, to | mark) & mark) == 0; });
  }
}

Vertex largest_hub(Engine& engine) {
  VertexState<uint32_t> degrees(engine.vertex_array<uint32_t>());
  read_out_degrees(engine, degrees);
  return static_cast<Vertex>(std::max_element(degrees.data(), degrees.data() + degrees.size()) -
                             degrees.data());
}

Labels labels_of(Engine& engine, std::optional<PathSearch>& search) {
  auto components = std::move(search->components);
  search.reset();
  return smallest_id_labels(engine, std::move(components));
}

/// No component spans two marks, and those with both are that of `pivot`.
Labels search_the_rest(Engine& engine, Vertex pivot, const uint8_t* marks) {
  constexpr uint8_t kBothWays = 3;
  Frontier others = engine.frontier();
  for (Vertex vertex = 0; vertex < engine.vertex_count(); ++vertex) {
    if (marks[vertex] != kBothWays) others.add(vertex);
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
  const auto rest = builder.finish();
  std::optional<PathSearch> search(engine);
  for (Vertex vertex = 0; vertex < engine.vertex_count(); ++vertex) {
    if (!others.contains(vertex)) search->assign(vertex, pivot);
  }
  search->run(*rest);
  return labels_of(engine, search);
}

constexpr VertexMemory kSccMemory{PathSearch::kBytesPerVertex + 1};

Labels scc(Engine& engine) {
  if (!engine.graph().directed) return wcc(engine);
  engine.memory().require("scc", kSccMemory);
  if (!engine.placement().is_spread()) {
    // The search takes its memory first, and the cache gets the rest.
    if (std::optional<PathSearch> search(engine); engine.lists().fits_cache()) {
      search->run(engine);
      return labels_of(engine, search);
    }
  }
  const Vertex pivot = largest_hub(engine);
  VertexState<uint8_t> marks(engine.vertex_array<uint8_t>());
  mark_reached(engine, pivot, 1, marks);
  mark_reached(*GraphView::reversed(engine, false), pivot, 2, marks);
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
      .work =
          "Each adjacency list once. If they do not fit the cache, two sorts and two traversals "
          "first",
      .checkpoints = "as `wcc` if undirected",
      .run = [](ProgramRun& run) { write_groups(run, scc(run.engine()), "components"); }};
}

}  // namespace windrow
