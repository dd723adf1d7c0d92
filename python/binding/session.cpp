#include "windrow/python/binding/session.h"

#include <nanobind/stl/shared_ptr.h>

#include "windrow/base/sizes.h"
#include "windrow/base/text.h"
#include "windrow/engine/distributed/peers.h"
#include "windrow/python/binding/arrow_out.h"
#include "windrow/storage/output/edge_export.h"
#include "windrow/storage/store/column.h"
#include "windrow/storage/update/update.h"

namespace windrow::python {

static EngineOptions with_peers(EngineOptions options, Cluster* cluster) {
  if (cluster != nullptr) options.peers = peers_in(*cluster);
  return options;
}

OpenStore::OpenStore(const std::string& path, const Resources& resources,
                     const EngineOptions& options, const JoinRanks& join)
    : workspace(resources),
      store(open_store(workspace, path)),
      cluster(join ? join(workspace, store) : nullptr),
      engine(workspace, store, with_peers(options, cluster.get())) {}

const VertexArray<Vertex>& Session::array_rows() {
  if (!cluster) return id_indexes().array();
  if (core_rows_) return *core_rows_;
  const Ownership& ownership = *engine.placement().ownership();
  auto rows = engine.memory().allocate<Vertex>(engine.placement().owned_count());
  ColumnReader<uint64_t> by_id(workspace, store, StoreFile::kVertices);
  for (Vertex row = 0; row < rows.size();) {
    const auto vertex = static_cast<Vertex>(by_id.next());
    if (ownership.owns(vertex)) rows[ownership.position(vertex)] = row++;
  }
  return core_rows_.emplace(std::move(rows));
}

Engine& Session::bare_engine() {
  aggregators_.clear();
  release_memory();
  return engine;
}

const Aggregator& Session::aggregator(Aggregation aggregation, size_t value_size, bool weights) {
  return aggregators_
      .try_emplace({aggregation, value_size, weights}, engine, aggregation, value_size, weights)
      .first->second;
}

void bind_graph(nb::module_& module) {
  nb::class_<PprOptions>(module, "PprOptions")
      .def(
          "__init__",
          [](PprOptions* self, double alpha, double epsilon, bool per_edge,
             std::optional<uint64_t> top) {
            new (self)
                PprOptions{.alpha = alpha, .epsilon = epsilon, .top = top, .per_edge = per_edge};
          },
          nb::arg(), nb::arg(), nb::arg(), nb::arg().none());
  nb::class_<WalkOptions>(module, "WalkOptions")
      .def("__init__", [](WalkOptions* self, uint64_t length, uint64_t walks, double p, double q,
                          uint64_t seed) {
        new (self) WalkOptions{length, walks, p, q, seed};
      });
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
  graph.def("fingerprint",
            [](const Graph& self) { return fingerprint(self.fixed().store.manifest()); });
  graph.def("bytes_read",
            [](const Graph& self) { return self.fixed().workspace.bytes_read.load(); });
  graph.def("meter", [](const Graph& self) { return self.fixed().workspace.notes.meter; });
  graph.def("edge_fields", [](const Graph& self) {
    const Manifest& manifest = self.fixed().store.manifest();
    return to_python(
        arrow_fields(edge_columns(manifest, self.fixed().engine.weighted()), manifest.id_type));
  });
  graph.def("pack_edges", [](Graph& self, const std::string& path) {
    self.use([&](Session& session) {
      Engine& engine = session.bare_engine();
      engine.memory().release();
      session.store.require_whole();
      OutputFile output(session.workspace, path);
      export_edges(session.workspace, session.store, TableFormat::kPackedRows, output,
                   engine.weighted());
      output.commit();
    });
  });

  bind_programs(module, graph);
  bind_gnn(module, graph);
  bind_part(module, graph);
  bind_queries(graph);
  bind_push_state(module);
}

}  // namespace windrow::python
