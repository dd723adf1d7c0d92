#pragma once

#include "windrow/storage/sort/edge_records.h"
#include "windrow/storage/sort/sorted_runs.h"
#include "windrow/storage/store/adjacency_stream.h"

namespace windrow {

/// Adds the edges of `store` to `runs`, with `numbers[vertex]` in place of each vertex, and with
/// their types if `keys` have room for them. Unless `both_ways`, an undirected edge comes once,
/// smaller number first.
template <class Record>
void sort_renumbered_edges(Workspace& workspace, const Store& store,
                           std::span<const Vertex> numbers, SortedRuns<Record>& runs, EdgeKeys keys,
                           bool both_ways) {
  const Manifest& graph = store.manifest();
  workspace.progress->begin("sorting", graph.arcs(), Progress::Unit::kEdges);
  std::vector<EdgeColumn> columns;
  if (kHasWeight<Record>) columns.push_back(kWeightColumn);
  if (keys.type_bits > 0) columns.push_back(kTypeColumn);
  AdjacencyStream lists(workspace, store, columns);
  RunFeeder<Record> feeder(
      workspace, runs,
      std::min(workspace.memory.available(), 2 * graph.edges * kSortBytes<Record>));
  while (lists.next()) {
    const EdgeArrays& edges = lists.edges();
    for (size_t i = 0; i < edges.size; ++i) {
      const Vertex source = numbers[edges.sources[i]];
      const Vertex target = numbers[edges.targets[i]];
      if (!both_ways && !graph.directed && source > target) continue;
      feeder.push(edge_record<Record>(keys.key(source, target, lists.values().type(i)),
                                      lists.values().weight(i)));
    }
    workspace.progress->advance(edges.size);
  }
  feeder.flush();
}

}  // namespace windrow
