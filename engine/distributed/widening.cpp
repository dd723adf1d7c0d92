#include "windrow/engine/distributed/widening.h"

#include "windrow/storage/sort/edge_records.h"
#include "windrow/storage/store/id_rows.h"
#include "windrow/storage/store/part_owners.h"
#include "windrow/storage/store/shard_stream.h"
#include "windrow/storage/store/write/list_writer.h"
#include "windrow/storage/store/write/shard_writer.h"

namespace windrow {

namespace {

/// The streams. One has the whole number, id index, degree and any weight of each core vertex. The
/// other has the id index, whole number and id.
enum CoreStream : size_t { kByVertex, kById, kCoreStreams };

/// For some of the graph's arcs, under whole numbers.
void begin_whole(const Manifest& part, StoreBuilder& builder) {
  builder.copy_settings(part);
  builder.manifest.membership.reset();
  builder.manifest.vertices = part.whole_vertices();
  builder.manifest.directed = true;
}

template <class Record>
void write_renumbered(Workspace& workspace, const Store& part, const Vertex* numbers,
                      StoreBuilder& builder) {
  const auto renumber = [numbers, from = EdgeKeys::of(part.manifest()),
                         to = EdgeKeys::of(builder.manifest)](std::span<Record> edges) {
    for (Record& edge : edges) {
      edge = edge_record<Record>(
          to.key(numbers[from.source(edge)], numbers[from.target(edge)], from.type(edge)),
          weight_of(edge));
    }
    return edges.size();
  };
  filter_lists<Record>(workspace, part, renumber, builder);
}

void write_whole_lists(Workspace& workspace, const Store& part, const Vertex* numbers,
                       StoreBuilder& builder) {
  const Manifest& graph = part.manifest();
  begin_whole(graph, builder);
  graph.weighted ? write_renumbered<KeyValue>(workspace, part, numbers, builder)
                 : write_renumbered<uint64_t>(workspace, part, numbers, builder);
  Manifest& manifest = builder.manifest;
  manifest.directed = graph.directed;
  manifest.edges = graph.edges;
  manifest.self_loops = graph.self_loops;
  manifest.weights = graph.weights;
  manifest.membership = graph.membership;
  manifest.membership->division.reset();
}

class Widener {
 public:
  Widener(Workspace& workspace, const Store& part, Caller& parts)
      : workspace_(workspace),
        part_(part),
        graph_(part.manifest()),
        place_(*graph_.membership),
        parts_(parts),
        whole_numbers_(read_whole_numbers(workspace, part)),
        builder_(workspace) {}

  std::unique_ptr<Store> run() {
    write_whole_lists(workspace_, part_, whole_numbers_.data(), builder_);
    workspace_.progress->begin("gathering vertices", 0, Progress::Unit::kVertices);
    const std::vector<LoadedInterval> intervals = write_vertices();
    write_ids();
    write_shards(workspace_, graph_.weighted ? in_edges<KeyValue>() : in_edges<uint64_t>(),
                 intervals, builder_);
    return std::make_unique<Store>(builder_, part_.path());
  }

 private:
  /// The edges into the core, as adjacency lists.
  template <class Record>
  Store in_edges() {
    ScratchStoreBuilder lists(workspace_);
    begin_whole(graph_, lists);
    SortedRuns<Record> runs(workspace_);
    sort_shard_edges(workspace_, part_, whole_numbers_.span(), EdgeKeys::of(lists.manifest), runs);
    write_lists(workspace_, runs, lists);
    return Store(lists);
  }

  PostingReaders open(CoreStream stream) {
    return {workspace_.memory, parts_, place_.parts, stream, place_.partition};
  }

  /// Returns the intervals, which are the same in all parts.
  std::vector<LoadedInterval> write_vertices() {
    const PartOwners owners(workspace_, part_);
    ColumnWriter<uint64_t> owner_column(builder_, StoreFile::kOwners);
    ColumnWriter<uint64_t> reader_column(builder_, StoreFile::kReaders);
    ColumnWriter<uint64_t> id_indexes(builder_, StoreFile::kIdIndexes);
    ColumnWriter<uint64_t> degrees(builder_, StoreFile::kDegrees);
    std::optional<ColumnWriter<double>> weights;
    if (graph_.weighted) weights.emplace(builder_, StoreFile::kWeightedDegrees);
    LoadSample sample(2 * graph_.arcs());
    Vertex own = 0;
    PostingReaders readers = open(kByVertex);
    readers.merge<Vertex>([&](size_t part, Vertex vertex) {
      expect_well_formed(vertex == degrees.size());
      const bool is_here = own < whole_numbers_.size() && whole_numbers_[own] == vertex;
      const bool in_halo = is_here && !owners.owns(own) && owners.is_in_halo(own);
      own += is_here ? 1 : 0;
      owner_column.push(part);
      reader_column.push(uint64_t{in_halo} << place_.part % 64);
      id_indexes.push(readers.from[part].get<Vertex>());
      const auto degree = readers.from[part].get<uint64_t>();
      expect_well_formed(degree <= graph_.arcs());
      degrees.push(degree);
      sample.add(vertex, 2 * degree);
      if (weights) weights->push(readers.from[part].get<double>());
    });
    expect_well_formed(degrees.size() == graph_.whole_vertices());
    for (auto* column : {&owner_column, &reader_column, &id_indexes, &degrees}) column->finish();
    if (weights) weights->finish();
    return sample.cut(graph_.whole_vertices(),
                      {.widest_interval = place_.division->widest_interval});
  }

  void write_ids() {
    IdRowWriter writer(builder_);
    PostingReaders readers = open(kById);
    readers.merge<Vertex>([&](size_t part, Vertex id_index) {
      PostingReader& reader = readers.from[part];
      expect_well_formed(id_index == writer.size());
      const auto vertex = reader.get<Vertex>();
      graph_.id_type == IdType::kText ? writer.add({id_index, vertex, 0, reader.get_text()})
                                      : writer.add({id_index, vertex, reader.get<Id>()});
    });
    expect_well_formed(writer.size() == graph_.whole_vertices());
    writer.finish();
  }

  Workspace& workspace_;
  const Store& part_;
  const Manifest& graph_;
  const Membership& place_;
  Caller& parts_;
  Buffer<Vertex> whole_numbers_;
  ScratchStoreBuilder builder_;
};

/// What the other parts need of this one to widen theirs.
std::unique_ptr<Postings> post_core(Workspace& workspace, const Store& part) {
  const Manifest& graph = part.manifest();
  const PartOwners owners(workspace, part);
  const Buffer<Vertex> whole_numbers = read_whole_numbers(workspace, part);
  auto core = std::make_unique<Postings>(workspace, kCoreStreams,
                                         graph.membership->partition + graph.membership->part);
  ColumnReader<uint64_t> id_indexes(workspace, part, StoreFile::kIdIndexes);
  ColumnReader<uint64_t> degrees(workspace, part, StoreFile::kDegrees);
  std::optional<ColumnReader<double>> weights;
  if (graph.weighted) weights.emplace(workspace, part, StoreFile::kWeightedDegrees);
  for (Vertex vertex = 0; vertex < graph.vertices; ++vertex) {
    const auto id_index = static_cast<Vertex>(id_indexes.next());
    const uint64_t degree = degrees.next();
    const double weight = weights ? weights->next() : 0;
    if (!owners.owns(vertex)) continue;
    core->put(kByVertex, std::array{whole_numbers[vertex], id_index});
    core->put(kByVertex, degree);
    if (weights) core->put(kByVertex, weight);
  }
  for (IdRowReader rows(workspace, part, true); rows.next();) {
    const IdRow row = rows.row();
    core->put(kById, std::array{row.id_index, whole_numbers[row.vertex]});
    graph.id_type == IdType::kText ? core->put_text(kById, row.text) : core->put(kById, row.id);
  }
  core->finish();
  return core;
}

}  // namespace

std::unique_ptr<Store> renumber_lists(Workspace& workspace, const Store& part) {
  ScratchStoreBuilder builder(workspace);
  write_whole_lists(workspace, part, read_whole_numbers(workspace, part).data(), builder);
  Manifest& manifest = builder.manifest;
  manifest.files.erase(StoreFile::kDegrees);
  manifest.files.erase(StoreFile::kWeightedDegrees);
  const uint64_t widest = part.manifest().membership->division->widest_interval;
  for (uint64_t first = 0; first < manifest.vertices; first += widest)
    manifest.add_shard(static_cast<Vertex>(std::min(widest, manifest.vertices - first)), 0);
  return std::make_unique<Store>(builder, part.path());
}

PartView::PartView(OnRanks need, Workspace& workspace, const Store& part, Cluster& cluster)
    : part_(part), cluster_(cluster) {
  if (need < OnRanks::kQueries || !part.manifest().is_divided()) return;
  if (need == OnRanks::kWidened) {
    const std::unique_ptr<Postings> own = post_core(workspace, part);
    const Cluster::Serving posted(cluster, Service::kPostings,
                                  std::bind_front(&Postings::answer, own.get()));
    cluster.barrier();
    copy_ = Widener(workspace, part, cluster).run();
    cluster.barrier();
    return;
  }
  copy_ = renumber_lists(workspace, part);
  directory_ = std::make_unique<VertexDirectory>(workspace, part, cluster);
  const Cluster::Serving posted(cluster, Service::kPostings, directory_->postings());
  cluster.barrier();
  directory_->meet_peers();
  serving_.emplace(cluster, Service::kVertices,
                   std::bind_front(&VertexDirectory::answer, directory_.get()));
  cluster.barrier();
}

}  // namespace windrow
