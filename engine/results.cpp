#include "windrow/engine/results.h"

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

}  // namespace windrow
