#include "windrow/storage/partition/part_writer.h"

#include "windrow/storage/sort/edge_records.h"
#include "windrow/storage/store/write/list_writer.h"
#include "windrow/storage/store/write/shard_writer.h"

namespace windrow {

PartWriter::Columns::Columns(Workspace& workspace, const Store& edges, StoreBuilder& builder)
    : degrees(workspace, edges, StoreFile::kDegrees),
      whole_vertices(builder, StoreFile::kWholeVertices),
      id_indexes(builder, StoreFile::kIdIndexes),
      border(builder, StoreFile::kBorderVertices),
      owners(builder, StoreFile::kBorderOwners),
      homes(builder, StoreFile::kBorderHomes) {}

PartWriter::PartWriter(Workspace& workspace, const Store& edges, StoreBuilder& builder)
    : workspace_(workspace),
      edges_(edges),
      builder_(builder),
      membership_(*builder.manifest.membership),
      core_(workspace.memory, builder.manifest.vertices),
      columns_(std::in_place, workspace, edges, builder) {
  membership_.core = membership_.halo = 0;
}

void PartWriter::add(const VertexPlace& place) {
  const auto vertex = static_cast<Vertex>(columns_->whole_vertices.size());
  const uint64_t in_halo = columns_->degrees.next() > 0 ? 1 : 0;
  columns_->whole_vertices.push(place.whole);
  columns_->id_indexes.push(place.id_index);
  if (place.owner == membership_.part) {
    core_.add(vertex);
    ++membership_.core;
    return;
  }
  columns_->border.push(vertex);
  columns_->owners.push(2 * uint64_t{place.owner} + in_halo);
  columns_->homes.push(place.home);
  membership_.halo += in_halo;
}

template <class Record>
void PartWriter::write_own_lists() {
  const auto keep_own = [&, keys = EdgeKeys::of(builder_.manifest)](std::span<Record> edges) {
    const auto is_foreign = [&](const Record& edge) { return !core_.contains(keys.source(edge)); };
    return static_cast<size_t>(std::remove_if(edges.begin(), edges.end(), is_foreign) -
                               edges.begin());
  };
  filter_lists<Record>(workspace_, edges_, keep_own, builder_);
}

void PartWriter::finish(const Layout& layout) {
  for (auto* column : {&columns_->whole_vertices, &columns_->id_indexes, &columns_->border,
                       &columns_->owners, &columns_->homes})
    column->finish();
  columns_.reset();

  // An undirected edge that is cut lies here in one direction only, so each direction counts.
  Manifest& manifest = builder_.manifest;
  const bool directed = std::exchange(manifest.directed, true);
  manifest.weighted ? write_own_lists<KeyValue>() : write_own_lists<uint64_t>();
  membership_.division->list_edges = manifest.edges;
  membership_.division->widest_interval = layout.widest_interval;
  write_shards(workspace_, edges_, balanced_intervals(workspace_, edges_, layout), builder_,
               [&](Vertex target) { return core_.contains(target); });
  manifest.directed = directed;
}

}  // namespace windrow
