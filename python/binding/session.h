#pragma once

#include "windrow/network/cluster.h"
#include "windrow/programs/gnn/aggregator.h"
#include "windrow/python/binding/queries.h"

namespace windrow::python {

/// Connects a part with the processes that have the others.
using JoinRanks = std::function<std::unique_ptr<Cluster>(Workspace&, const Store&)>;

struct OpenStore {
  OpenStore(const std::string& path, const Resources& resources, const EngineOptions& options,
            const JoinRanks& join = {});

  NotedWorkspace workspace;
  Store store;
  std::unique_ptr<Cluster> cluster;
  Engine engine;
};

/// An open store, with the tables that it has needed so far. Python sees id indexes, as int64.
class Session : public OpenStore, public LocalQueries {
 public:
  Session(const std::string& path, const Resources& resources, const EngineOptions& options,
          const JoinRanks& join = {})
      : OpenStore(path, resources, options, join), LocalQueries(engine) {}

  /// Gives back the tables' memory, for a program on the whole graph.
  Engine& bare_engine();

  const Aggregator& aggregator(Aggregation aggregation, size_t value_size, bool weights);

  /// For each vertex that is owned, in their order, its row in Python's arrays.
  const VertexArray<Vertex>& array_rows();

 private:
  std::optional<VertexArray<Vertex>> core_rows_;
  std::map<std::tuple<Aggregation, size_t, bool>, Aggregator> aggregators_;
};

using Graph = Guarded<Session>;

void bind_gnn(nb::module_& module, nb::class_<Graph>& graph);
void bind_part(nb::module_& module, nb::class_<Graph>& graph);
void bind_programs(nb::module_& module, nb::class_<Graph>& graph);
void bind_push_state(nb::module_& module);

}  // namespace windrow::python
