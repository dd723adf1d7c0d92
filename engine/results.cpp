#include "windrow/engine/results.h"

#include "windrow/network/streams.h"

namespace windrow {

VertexValues ids_of(std::string name, const VertexState<Vertex>& ranks, Engine& engine) {
  if (engine.named_store().manifest().id_type == IdType::kText)
    return {{std::move(name), CellKind::kId},
            [&ranks](Vertex vertex) { return ranks.get(vertex); }};
  const auto ids = std::make_shared<VertexState<Id>>(engine.vertex_state<Id>());
  engine.read_ids(*ids);
  return {{std::move(name), CellKind::kId},
          [&ranks, ids](Vertex vertex) { return ids->get(ranks.get(vertex)); }};
}

VertexValues collect_at_first_rank(Engine& engine, const VertexValues& own) {
  if (engine.cluster() == nullptr) return own;
  Cluster& cluster = *engine.cluster();
  const Ownership& ownership = *engine.ownership();
  cluster.barrier();
  if (!engine.is_first_rank()) {
    OutStream stream(cluster, 0);
    for (Vertex vertex = 0; vertex < engine.vertex_count(); ++vertex) {
      if (ownership.owns(vertex)) stream.put(own.cell(vertex));
    }
    stream.flush();
    return {};
  }
  const auto cells = std::make_shared<VertexState<uint64_t>>(engine.vertex_state<uint64_t>());
  auto streams = streams_of<InStream>(cluster);
  for (Vertex vertex = 0; vertex < engine.vertex_count(); ++vertex)
    cells->set(vertex, ownership.owns(vertex) ? own.cell(vertex)
                                              : streams[ownership.owner(vertex)].get<uint64_t>());
  return {own.column, [cells](Vertex vertex) { return cells->get(vertex); }};
}

}  // namespace windrow
