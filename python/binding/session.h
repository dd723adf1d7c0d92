#pragma once

#include "windrow/engine/derived_graph.h"
#include "windrow/programs/gnn/aggregator.h"
#include "windrow/programs/ppr/ppr.h"
#include "windrow/python/binding/call.h"
#include "windrow/storage/store/text_ids.h"

namespace windrow::python {

/// An open store, with the tables that its queries have needed so far. Python sees ranks, as int64.
class Session {
 public:
  Session(const std::string& path, const Resources& resources, const EngineOptions& options);

  Workspace workspace;
  Store store;
  Engine engine;

  /// Gives back the tables' memory, for a program on the whole graph.
  Engine& bare_engine();

  const VertexArray<Vertex>& ranks();
  const VertexArray<Vertex>& vertices();
  const OutWeights& out_weights();
  Ppr& ppr();
  TextIds& texts();

  const Aggregator& aggregator(Aggregation aggregation, size_t value_size, bool weights);
  /// With each edge turned round. A directed graph is sorted once for each kind of access.
  Engine& reversed(Access access);

  /// The edges out of each vertex, or those into it.
  struct Side {
    Engine& engine;
    VertexArray<uint32_t> degrees;
  };
  Side& side(bool incoming);

  /// Throws `InputError` for a rank that is not there.
  Vertex checked(int64_t rank) const;
  std::vector<Vertex> vertices_at(const Given<int64_t>& given_ranks);
  std::vector<int64_t> ranks_of(std::span<const Vertex> some);

 private:
  std::optional<VertexArray<Vertex>> ranks_;
  std::optional<VertexArray<Vertex>> vertices_;
  std::optional<OutWeights> out_weights_;
  std::optional<Ppr> ppr_;
  std::optional<TextIds> texts_;
  std::map<std::tuple<Aggregation, size_t, bool>, Aggregator> aggregators_;
  std::optional<GraphView> reversed_;
  std::array<std::optional<Side>, 2> sides_;
};

using Graph = Guarded<Session>;

void bind_gnn(nb::module_& module, nb::class_<Graph>& graph);
void bind_programs(nb::class_<Graph>& graph);
void bind_queries(nb::module_& module, nb::class_<Graph>& graph);

}  // namespace windrow::python
