#include "windrow/storage/store/write/subgraph_writer.h"

#include "windrow/base/interrupt.h"
#include "windrow/base/sizes.h"
#include "windrow/storage/sort/edge_records.h"
#include "windrow/storage/store/column.h"
#include "windrow/storage/store/column_writer.h"
#include "windrow/storage/store/text_ids.h"
#include "windrow/storage/store/write/list_writer.h"
#include "windrow/storage/store/write/shard_writer.h"

namespace windrow {
namespace {

/// Copies the entries of a column that are at the `positions`, with `convert` applied.
void copy_entries(Workspace& workspace, const Store& from, StoreFile which,
                  const Selection& positions, StoreBuilder& builder,
                  const std::function<uint64_t(uint64_t)>& convert) {
  ColumnReader<uint64_t> before(workspace, from, which);
  ColumnWriter<uint64_t> after(builder, which);
  for (Vertex position = 0; position < from.manifest().vertices;) {
    check_interrupt();
    for (const uint64_t entry : before.next_block()) {
      if (positions.contains(position++)) after.push(convert(entry));
    }
  }
  after.finish();
}

Selection id_indexes_of(Workspace& workspace, const Store& from, const Selection& vertices) {
  const Buffer<uint64_t> words(workspace.memory, divide_up(from.manifest().vertices, 64));
  ColumnReader<uint64_t> column(workspace, from, StoreFile::kVertices);
  for (uint64_t id_index = 0; id_index < from.manifest().vertices; ++id_index)
    words[id_index / 64] |= uint64_t{vertices.contains(static_cast<Vertex>(column.next()))}
                            << id_index % 64;
  return {workspace.memory, words.span()};
}

void copy_ids(Workspace& workspace, const Store& from, const Selection& vertices,
              StoreBuilder& builder) {
  const Selection ids = id_indexes_of(workspace, from, vertices);
  const auto copy = std::bind_front(copy_entries, std::ref(workspace), std::cref(from));
  copy(StoreFile::kVertices, ids, builder, [&](Vertex old) { return vertices.number_of(old); });
  copy(StoreFile::kIdIndexes, vertices, builder, [&](Vertex old) { return ids.number_of(old); });
  if (from.manifest().id_type != IdType::kText)
    return copy(StoreFile::kIds, ids, builder, std::identity());
  TextIds before(workspace, from, std::min(TextIds::usual_size(from), 2 * kMiB));
  TextIdWriter after(builder, workspace.threads);
  copy(StoreFile::kIds, ids, builder,
       [&](Id old) { return after.id_index_of_next(before.text_of(old)); });
  after.finish();
}

template <class Record>
void copy_edges(Workspace& workspace, const Store& from, const Selection& vertices,
                const EdgeChoice& choice, StoreBuilder& builder) {
  constexpr uint32_t kLeftOut = UINT32_MAX;
  std::vector<uint32_t> types(std::max<size_t>(from.manifest().edge_types.size(), 1), kLeftOut);
  for (uint32_t i = 0; i < (choice.types.empty() ? types.size() : choice.types.size()); ++i)
    types[choice.types.empty() ? i : choice.types[i]] = i;
  const auto filter = [&, before = EdgeKeys::of(from.manifest()),
                       after = EdgeKeys::of(builder.manifest)](std::span<Record> edges) {
    size_t count = 0;
    for (const Record edge : edges) {
      const Vertex source = before.source(edge);
      const Vertex target = before.target(edge);
      const uint32_t type = types[before.type(edge)];
      if (!vertices.contains(source) || !vertices.contains(target) || type == kLeftOut ||
          (choice.least_weight && !(weight_of(edge) >= *choice.least_weight)))
        continue;
      edges[count++] = edge_record<Record>(
          after.key(vertices.number_of(source), vertices.number_of(target), type), weight_of(edge));
    }
    return count;
  };
  filter_lists<Record>(workspace, from, filter, builder);
}

}  // namespace

Selection::Selection(MemoryBudget& memory, std::span<const uint64_t> words)
    : words_(memory, words.size()), before_(memory, words.size() + 1) {
  std::ranges::copy(words, words_.begin());
  for (size_t i = 0; i < words.size(); ++i) before_[i + 1] = before_[i] + std::popcount(words[i]);
}

void write_subgraph(Workspace& workspace, const Store& from, const Selection& vertices,
                    const EdgeChoice& edges, const Layout& layout, StoreBuilder& builder) {
  const Manifest& graph = from.manifest();
  builder.copy_settings(graph);
  builder.manifest.vertices = vertices.size();
  if (!edges.types.empty()) builder.manifest.edge_types.clear();
  for (const EdgeType type : edges.types)
    builder.manifest.edge_types.push_back(graph.edge_types[type]);
  workspace.progress->begin("copying ids", 0, Progress::Unit::kVertices);
  copy_ids(workspace, from, vertices, builder);
  graph.weighted ? copy_edges<KeyValue>(workspace, from, vertices, edges, builder)
                 : copy_edges<uint64_t>(workspace, from, vertices, edges, builder);
  const Store lists(builder);
  write_shards(workspace, lists, balanced_intervals(workspace, lists, layout), builder);
}

}  // namespace windrow
