#pragma once

#include "windrow/programs/gnn/aggregator.h"
#include "windrow/python/binding/queries.h"

namespace windrow::python {

struct OpenStore {
  OpenStore(const std::string& path, const Resources& resources, const EngineOptions& options);

  NotedWorkspace workspace;
  Store store;
  Engine engine;
};

/// An open store, with the tables that it has needed so far. Python sees id indexes, as int64.
class Session : public OpenStore, public LocalQueries {
 public:
  Session(const std::string& path, const Resources& resources, const EngineOptions& options)
      : OpenStore(path, resources, options), LocalQueries(engine) {}

  /// Gives back the tables' memory, for a program on the whole graph.
  Engine& bare_engine();

  const Aggregator& aggregator(Aggregation aggregation, size_t value_size, bool weights);

 private:
  std::map<std::tuple<Aggregation, size_t, bool>, Aggregator> aggregators_;
};

using Graph = Guarded<Session>;

void bind_gnn(nb::module_& module, nb::class_<Graph>& graph);
void bind_programs(nb::module_& module, nb::class_<Graph>& graph);
void bind_push_state(nb::module_& module);

}  // namespace windrow::python
