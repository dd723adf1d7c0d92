#include "windrow/programs/labels.h"

#include "windrow/engine/parts/collectives.h"
#include "windrow/storage/store/column.h"

namespace windrow {

Labels smallest_id_labels(Engine& engine, VertexArray<Vertex> groups) {
  const auto smallest = engine.vertex_array<Vertex>();
  std::fill(smallest.begin(), smallest.end(), UINT32_MAX);
  ColumnReader<uint64_t> ranks(engine.workspace(), engine.named_store(), Part::kRanks);
  for (const Vertex group : groups)
    smallest[group] = std::min(smallest[group], static_cast<Vertex>(ranks.next()));
  for (Vertex& group : groups) group = smallest[group];
  return Labels(std::move(groups));
}

uint64_t count_groups(Engine& engine, const Labels& labels) {
  Frontier used = engine.frontier();
  engine.for_each_vertex([&](Vertex, Vertex label) { used.add_shared(label); }, labels);
  used.recount();
  pass_to_owners(engine, used);
  return sum_over_ranks(engine, used.size());
}

}  // namespace windrow
