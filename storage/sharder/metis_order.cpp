#include "windrow/storage/sharder/metis_order.h"

#include <numeric>

#include "windrow/base/text.h"
#include "windrow/storage/partition/assignment.h"
#include "windrow/storage/store/column.h"
#include "windrow/storage/store/column_writer.h"
#include "windrow/storage/store/write/list_writer.h"
#include "windrow/storage/store/write/renumbered_edges.h"
#include "windrow/storage/store/write/shard_writer.h"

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
void write_renumbered_lists(Workspace& workspace, const Store& from,
                            std::span<const Vertex> numbers, StoreBuilder& builder) {
  SortedRuns<Record> runs(workspace);
  sort_renumbered_edges(workspace, from, numbers, runs, EdgeKeys::of(from.manifest()), true);
  write_lists(workspace, runs, builder);
}

}  // namespace

void write_in_metis_order(Workspace& workspace, const Store& from, const Layout& layout,
                          StoreBuilder& builder) {
  const Manifest& graph = from.manifest();
  const Buffer<Vertex> numbers = numbers_by_part(workspace, from, layout);
  builder.copy_settings(graph);
  builder.manifest.order = choice_at(kOrderNames, static_cast<size_t>(VertexOrder::kMetis));
  builder.copy(workspace, from, StoreFile::kIds);
  if (graph.id_type == IdType::kText) builder.copy(workspace, from, StoreFile::kTexts);
  {
    const Buffer<Vertex> id_indexes(workspace.memory, graph.vertices);
    ColumnReader<uint64_t> before(workspace, from, StoreFile::kVertices);
    ColumnWriter<uint64_t> vertex_column(builder, StoreFile::kVertices);
    for (Vertex id_index = 0; id_index < graph.vertices; ++id_index) {
      const Vertex vertex = numbers[before.next()];
      vertex_column.push(vertex);
      id_indexes[vertex] = id_index;
    }
    vertex_column.finish();
    ColumnWriter<uint64_t> id_index_column(builder, StoreFile::kIdIndexes);
    for (const Vertex id_index : id_indexes) id_index_column.push(id_index);
    id_index_column.finish();
  }

  graph.weighted ? write_renumbered_lists<KeyValue>(workspace, from, numbers.span(), builder)
                 : write_renumbered_lists<uint64_t>(workspace, from, numbers.span(), builder);
  const Store lists(builder);
  write_shards(workspace, lists, balanced_intervals(workspace, lists, layout), builder);
}

}  // namespace windrow
