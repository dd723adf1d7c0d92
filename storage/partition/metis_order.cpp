#include "windrow/storage/partition/metis_order.h"

#include <numeric>

#include "windrow/storage/partition/assignment.h"
#include "windrow/storage/sharder/row_writer.h"
#include "windrow/storage/sharder/shard_writer.h"
#include "windrow/storage/sort/renumbered_edges.h"
#include "windrow/storage/store/column.h"

namespace windrow {

namespace {

/// The new number of each vertex. Within a part they keep their order.
Buffer<Vertex> numbers_by_part(Workspace& workspace, const Store& from, const Layout& layout) {
  constexpr uint64_t kMostOrderParts = 1024;
  const uint64_t vertices = from.manifest().vertices;
  if (vertices == 0) return {};
  const size_t parts =
      std::min({divide_up(2 * vertices, layout.widest_interval), vertices, kMostOrderParts});
  const Buffer<Group> groups = assign_parts(workspace, from, parts, PartitionMethod::kMetis).groups;
  std::vector<Vertex> next(parts + 1);
  for (const Group group : groups) ++next[group + 1];
  std::partial_sum(next.begin(), next.end(), next.begin());
  Buffer<Vertex> numbers(workspace.memory, vertices);
  std::ranges::transform(groups, numbers.begin(), [&](Group group) { return next[group]++; });
  return numbers;
}

template <class Record>
void write_renumbered_rows(Workspace& workspace, const Store& from, std::span<const Vertex> numbers,
                           Draft& draft) {
  SortedRuns<Record> runs(workspace);
  sort_renumbered_edges(workspace, from, numbers, runs, EdgeKeys::of(from.manifest()), true);
  write_rows(workspace, runs, draft);
}

}  // namespace

void write_in_metis_order(Workspace& workspace, const Store& from, const Layout& layout,
                          Draft& draft) {
  const Manifest& graph = from.manifest();
  const Buffer<Vertex> numbers = numbers_by_part(workspace, from, layout);
  draft.copy_settings(graph);
  draft.manifest.order = kOrderNames[static_cast<size_t>(VertexOrder::kMetis)];
  draft.copy(workspace, from, Part::kIds);
  if (graph.id_type == IdType::kText) draft.copy(workspace, from, Part::kTexts);
  {
    const Buffer<Vertex> ranks(workspace.memory, graph.vertices);
    ColumnReader<uint64_t> before(workspace, from, Part::kVertices);
    ColumnWriter<uint64_t> vertex_column(draft, Part::kVertices);
    for (Vertex rank = 0; rank < graph.vertices; ++rank) {
      const Vertex vertex = numbers[before.next()];
      vertex_column.push(vertex);
      ranks[vertex] = rank;
    }
    vertex_column.finish();
    ColumnWriter<uint64_t> rank_column(draft, Part::kRanks);
    for (const Vertex rank : ranks) rank_column.push(rank);
    rank_column.finish();
  }

  graph.weighted ? write_renumbered_rows<KeyValue>(workspace, from, numbers.span(), draft)
                 : write_renumbered_rows<uint64_t>(workspace, from, numbers.span(), draft);
  const Store rows(draft);
  write_shards(workspace, rows, balanced_intervals(workspace, rows, layout), draft);
}

}  // namespace windrow
