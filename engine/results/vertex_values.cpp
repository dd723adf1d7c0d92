#include "windrow/engine/results/vertex_values.h"

#include "windrow/network/streams.h"

namespace windrow {

VertexValues with_ids(Engine& engine, const VertexValues& id_indexes) {
  const TableColumn column{id_indexes.column.name, CellKind::kId};
  if (engine.reader().named_store().manifest().id_type == IdType::kText)
    return {column, id_indexes.cell, id_indexes.thread_safe};
  const auto ids = std::make_shared<VertexState<Id>>(engine.vertex_state<Id>());
  read_ids(engine, *ids);
  return {column,
          [cell = id_indexes.cell, ids](Vertex vertex) {
            return ids->get(static_cast<Vertex>(cell(vertex)));
          },
          id_indexes.thread_safe && ids->in_memory()};
}

VertexValues collect_at_first_rank(Engine& engine, const VertexValues& own) {
  if (!engine.placement().is_spread()) return own;
  Cluster& cluster = *engine.placement().cluster();
  const Ownership& ownership = *engine.placement().ownership();
  cluster.barrier();
  if (!engine.placement().is_first_rank()) {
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
  return {own.column, [cells](Vertex vertex) { return cells->get(vertex); }, cells->in_memory()};
}

}  // namespace windrow
