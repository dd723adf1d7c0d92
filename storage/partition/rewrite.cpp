#include "windrow/storage/partition/rewrite.h"

#include "windrow/storage/sharder/row_writer.h"
#include "windrow/storage/sort/edge_records.h"
#include "windrow/storage/store/row_stream.h"

namespace windrow {

namespace {

template <class Record>
void rewrite_records(Workspace& workspace, const Store& from,
                     const std::function<bool(Vertex&, Vertex&)>& keep, Draft& draft) {
  const Manifest& graph = from.manifest();
  const EdgeKeys keys = EdgeKeys::of(graph);
  SortedRuns<Record> runs(workspace);
  {
    workspace.progress->begin("sorting", graph.arcs(), Progress::Unit::kEdges);
    RowStream rows(workspace, from, graph.edge_columns());
    RunFeeder<Record> feeder(
        workspace, runs,
        std::min(workspace.memory.available() / 2, graph.arcs() * kSortBytes<Record>));
    while (rows.next()) {
      const EdgeArrays& edges = rows.edges();
      for (size_t i = 0; i < edges.size; ++i) {
        Vertex source = edges.sources[i];
        Vertex target = edges.targets[i];
        if (!keep(source, target)) continue;
        const double type =
            graph.edge_types.empty() ? 0 : rows.values().of(rows.values().columns() - 1)[i];
        feeder.push(edge_record<Record>(keys.key(source, target, static_cast<EdgeType>(type)),
                                        kHasWeight<Record> ? rows.values().of(0)[i] : 1));
      }
      workspace.progress->advance(edges.size);
    }
    feeder.flush();
  }
  write_rows(workspace, runs, draft);
}

}  // namespace

void copy_settings(const Manifest& from, Draft& draft) {
  const uint64_t generation = draft.manifest.generation;
  Manifest& manifest = draft.manifest = from;
  manifest.generation = generation;
  manifest.edges = manifest.self_loops = 0;
  manifest.shards.clear();
  manifest.parts.clear();
}

void copy_part(Workspace& workspace, const Store& from, Part part, Draft& draft) {
  const auto writer = draft.create(part);
  for (BlockStream blocks(workspace, from.part(part)); blocks.next();)
    writer->append({blocks.location().entry, blocks.stored()});
  draft.finish(part, *writer);
}

void rewrite_rows(Workspace& workspace, const Store& from,
                  const std::function<bool(Vertex&, Vertex&)>& keep, Draft& draft) {
  from.manifest().weighted ? rewrite_records<KeyValue>(workspace, from, keep, draft)
                           : rewrite_records<uint64_t>(workspace, from, keep, draft);
}

}  // namespace windrow
