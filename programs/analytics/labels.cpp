#include "windrow/programs/analytics/labels.h"

#include "windrow/base/text.h"
#include "windrow/engine/distributed/collectives.h"
#include "windrow/storage/store/column.h"

namespace windrow {

Labels smallest_id_labels(Engine& engine, VertexArray<Vertex> groups) {
  const auto smallest = engine.vertex_array<Vertex>();
  std::fill(smallest.begin(), smallest.end(), UINT32_MAX);
  ColumnReader<uint64_t> id_indexes(engine.workspace(), engine.reader().named_store(),
                                    StoreFile::kIdIndexes);
  for (const Vertex group : groups)
    smallest[group] = std::min(smallest[group], static_cast<Vertex>(id_indexes.next()));
  for (Vertex& group : groups) group = smallest[group];
  return Labels(std::move(groups));
}

void write_groups(ProgramRun& run, const Labels& labels, const std::string& groups,
                  const std::string& more) {
  Engine& engine = run.engine();
  Frontier used = engine.frontier();
  engine.for_each_vertex([&](Vertex, Vertex label) { used.add_shared(label); }, labels);
  used.recount();
  const uint64_t count = count_members(engine, used);
  run.summarize(counted(count, run.columns[0].name, groups) + more);
  run.record(groups, count);
  run.write_values(labels);
}

}  // namespace windrow
