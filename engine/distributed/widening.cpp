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

/// Answers this part's own requests on the spot.
class PartCaller final : public Caller {
 public:
  PartCaller(size_t part, const Postings& own, Caller& peers)
      : part_(part), own_(own), peers_(peers) {}

  PendingReply call(size_t peer, Service service, Blob request) override {
    return peer == part_ ? PendingReply::of(own_.answer(request))
                         : peers_.call(peer, service, std::move(request));
  }

 private:
  size_t part_;
  const Postings& own_;
  Caller& peers_;
};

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

  std::unique_ptr<Store> run(bool with_shards) {
    begin(builder_);
    graph_.weighted ? write_lists_of<KeyValue>() : write_lists_of<uint64_t>();
    Manifest& manifest = builder_.manifest;
    manifest.directed = graph_.directed;
    manifest.edges = graph_.edges;
    manifest.self_loops = graph_.self_loops;
    manifest.weights = graph_.weights;
    manifest.membership = place_;
    manifest.membership->division.reset();

    workspace_.progress->begin("gathering vertices", 0, Progress::Unit::kVertices);
    const std::vector<LoadedInterval> intervals = write_vertices();
    write_ids();
    if (with_shards) {
      write_shards(workspace_, graph_.weighted ? in_edges<KeyValue>() : in_edges<uint64_t>(),
                   intervals, builder_);
    } else {
      for (const LoadedInterval& interval : intervals)
        manifest.add_shard(interval.vertices.size(), 0);
    }
    return std::make_unique<Store>(builder_, part_.path());
  }

 private:
  /// For some of the graph's arcs.
  void begin(StoreBuilder& builder) const {
    builder.copy_settings(graph_);
    builder.manifest.membership.reset();
    builder.manifest.vertices = graph_.whole_vertices();
    builder.manifest.directed = true;
  }

  template <class Record>
  void write_lists_of() {
    const auto renumber = [numbers = whole_numbers_.data(), from = EdgeKeys::of(graph_),
                           to = EdgeKeys::of(builder_.manifest)](std::span<Record> edges) {
      for (Record& edge : edges) {
        edge = edge_record<Record>(
            to.key(numbers[from.source(edge)], numbers[from.target(edge)], from.type(edge)),
            weight_of(edge));
      }
      return edges.size();
    };
    filter_lists<Record>(workspace_, part_, renumber, builder_);
  }

  /// The edges into the core, as adjacency lists.
  template <class Record>
  Store in_edges() {
    ScratchStoreBuilder lists(workspace_);
    begin(lists);
    const EdgeKeys keys = EdgeKeys::of(lists.manifest);
    SortedRuns<Record> runs(workspace_);
    RunFeeder<Record> feeder(
        workspace_, runs,
        workspace_.memory.grant(
            {Priority::kMain, (graph_.arcs() + kBlockSize) * kSortBytes<Record>}));
    read_shards(workspace_, part_, {},
                [&](Interval targets, const EdgeArrays& edges, const EdgeValues& values) {
                  for (size_t i = 0; i < edges.size; ++i) {
                    feeder.push(edge_record<Record>(
                        keys.key(whole_numbers_[edges.sources[i]],
                                 whole_numbers_[targets.begin + edges.targets[i]], values.type(i)),
                        values.weight(i)));
                  }
                });
    feeder.flush();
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

}  // namespace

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

std::unique_ptr<Store> widen(Workspace& workspace, const Store& part, const Postings& own,
                             Caller& peers, bool with_shards) {
  PartCaller parts(part.manifest().membership->part, own, peers);
  // A peer that is missing shows before any work.
  const Membership& place = *part.manifest().membership;
  for (size_t peer = 0; peer < place.parts; ++peer)
    PostingReader(parts, peer, kByVertex, place.partition + peer, 1).at_end();
  return Widener(workspace, part, parts).run(with_shards);
}

std::unique_ptr<Store> widen_for(OnRanks need, Workspace& workspace, const Store& part,
                                 Cluster& cluster) {
  if (need < OnRanks::kWidenedLists || !part.manifest().is_divided()) return nullptr;
  const std::unique_ptr<Postings> own = post_core(workspace, part);
  const Cluster::Serving serving(cluster, Service::kPostings,
                                 std::bind_front(&Postings::answer, own.get()));
  cluster.barrier();
  auto widened = widen(workspace, part, *own, cluster, need == OnRanks::kWidened);
  cluster.barrier();
  return widened;
}

}  // namespace windrow
