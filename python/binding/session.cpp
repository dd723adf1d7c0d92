#include "windrow/python/binding/session.h"

#include <fmt/core.h>

#include "windrow/base/error.h"
#include "windrow/base/sizes.h"
#include "windrow/base/text.h"
#include "windrow/storage/store/column.h"

namespace windrow::python {

Session::Session(const std::string& path, const Resources& resources, const EngineOptions& options)
    : workspace(resources.memory, resources.threads),
      store(path),
      engine(workspace, store, options) {
  workspace.temp = resources.temp;
}

Engine& Session::bare_engine() {
  for (auto& side : sides_) side.reset();
  aggregators_.clear();
  texts_.reset();
  ppr_.reset();
  out_weights_.reset();
  vertices_.reset();
  ranks_.reset();
  if (reversed_) (*reversed_)->release_memory();
  engine.release_memory();
  return engine;
}

const VertexArray<Vertex>& Session::ranks() {
  if (ppr_) return ppr_->ranks();
  return ranks_ ? *ranks_ : ranks_.emplace(load_ranks(engine));
}

const VertexArray<Vertex>& Session::vertices() {
  return vertices_ ? *vertices_ : vertices_.emplace(load_vertices(engine));
}
const OutWeights& Session::out_weights() {
  return out_weights_ ? *out_weights_ : out_weights_.emplace(engine, "this query");
}

Ppr& Session::ppr() {
  ranks_.reset();
  return ppr_ ? *ppr_ : ppr_.emplace(engine);
}

TextIds& Session::texts() {
  return texts_ ? *texts_ : texts_.emplace(workspace, store, engine.free_memory() / 8);
}

const Aggregator& Session::aggregator(Aggregation aggregation, size_t value_size, bool weights) {
  return aggregators_
      .try_emplace({aggregation, value_size, weights}, engine, aggregation, value_size, weights)
      .first->second;
}

Engine& Session::reversed(Access access) {
  if (!reversed_ || (access == Access::kFetchAndScan && !(*reversed_)->can_scan())) {
    sides_[1].reset();
    reversed_.reset();
    reversed_.emplace(GraphView::reversed(engine, true, access));
  }
  return **reversed_;
}

Session::Side& Session::side(bool incoming) {
  incoming = incoming && store.manifest().directed;
  Engine& edges = incoming ? reversed(Access::kFetch) : engine;
  std::optional<Side>& found = sides_[incoming ? 1 : 0];
  return found ? *found : found.emplace(Side{edges, load_degrees(edges)});
}

Vertex Session::checked(int64_t rank) const {
  if (rank >= 0 && rank < engine.vertex_count()) return static_cast<Vertex>(rank);
  throw InputError(fmt::format("the graph has no vertex {}; its {} count from 0", rank,
                               counted(engine.vertex_count(), "row", "rows")));
}

std::vector<Vertex> Session::vertices_at(const Given<int64_t>& given_ranks) {
  const VertexArray<Vertex>& table = vertices();
  std::vector<Vertex> found(given_ranks.size());
  for (size_t i = 0; i < found.size(); ++i) found[i] = table[checked(given_ranks.data()[i])];
  return found;
}

std::vector<int64_t> Session::ranks_of(std::span<const Vertex> some) {
  const VertexArray<Vertex>& table = ranks();
  std::vector<int64_t> found(some.size());
  for (size_t i = 0; i < found.size(); ++i) found[i] = table[some[i]];
  return found;
}

void bind_graph(nb::module_& module) {
  nb::class_<Graph> graph(module, "Graph");
  graph.def(
      "__init__",
      [](Graph* self, const std::string& path, const Resources& resources, const std::string& io,
         const std::optional<std::string>& cache, bool use_weights, uint64_t largest_state) {
        EngineOptions options{.use_weights = use_weights, .largest_state = largest_state};
        options.io.mode = static_cast<IoMode>(parse_choice(io, "auto|direct|buffered"));
        if (cache) options.io.cache = parse_size(*cache);
        new (self) Graph(std::in_place, path, resources, options);
      },
      nb::arg(), nb::arg(), nb::arg(), nb::arg().none(), nb::arg(), nb::arg());

  graph.def("manifest", [](const Graph& self) { return serialize(self.fixed().store.manifest()); });
  graph.def("bytes_read",
            [](const Graph& self) { return self.fixed().workspace.bytes_read.load(); });

  graph.def("integer_ids", [](Graph& self) {
    return to_numpy(self.use([](Session& session) {
      std::vector<Id> ids(session.engine.vertex_count());
      session.engine.make_room(2 * kMiB);
      read_column<uint64_t>(session.workspace, session.store, Part::kIds, std::span(ids));
      return ids;
    }));
  });
  graph.def("texts", [](Graph& self, const Given<int64_t>& ranks) {
    return self.use([&](Session& session) {
      std::vector<std::string> texts;
      for (const int64_t rank : std::span(ranks.data(), ranks.size()))
        texts.emplace_back(session.texts().text_of(session.checked(rank)));
      return texts;
    });
  });
  graph.def("text_ranks", [](Graph& self, const std::vector<std::string>& texts) {
    return to_numpy(self.use([&](Session& session) {
      std::vector<int64_t> ranks;
      ranks.reserve(texts.size());
      for (const std::string& text : texts)
        ranks.push_back(static_cast<int64_t>(session.texts().rank_of(text).value_or(UINT64_MAX)));
      return ranks;
    }));
  });
  bind_programs(graph);
  bind_gnn(module, graph);
  bind_queries(module, graph);
}

}  // namespace windrow::python
