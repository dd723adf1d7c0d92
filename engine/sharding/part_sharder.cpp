// The steps are those of the sharder, with two exchanges between them. The ids go to their owners,
// which number them. Then each edge goes to the owners of its ends, which sort and write it.
#include "windrow/engine/sharding/part_sharder.h"

#include <fmt/core.h>

#include "windrow/base/option_names.h"
#include "windrow/base/text.h"
#include "windrow/engine/sharding/edge_routing.h"
#include "windrow/engine/sharding/input_division.h"
#include "windrow/network/postings.h"
#include "windrow/storage/format/checksum.h"
#include "windrow/storage/partition/part_writer.h"
#include "windrow/storage/partition/partition.h"
#include "windrow/storage/sharder/edge_collector.h"
#include "windrow/storage/sharder/edge_sort.h"
#include "windrow/storage/sharder/inputs.h"
#include "windrow/storage/store/id_rows.h"
#include "windrow/storage/store/write/list_writer.h"

namespace windrow {

namespace {

class PartSharder {
 public:
  PartSharder(Workspace& workspace, Cluster& cluster, const ShardOptions& options,
              StoreBuilder& part)
      : workspace_(workspace),
        cluster_(cluster),
        options_(options),
        part_(part),
        graph_(part.manifest) {
    graph_.repeats = kRepeatsNames[static_cast<size_t>(options.repeats)];
    graph_.zstd = options.zstd;
    graph_.block_size = options.layout.block_size;
  }

  ShardReport run(const Inputs& inputs, InputShare* share) {
    ReadEdges own;
    const CoreIds core = read_and_number(inputs, share, own);
    const bool has_weights = own.has_weights;
    graph_.vertices = core.owners.vertices();
    require_keys_fit(graph_);
    workspace_.memory.require(VertexSubset::cost(graph_.vertices), "sharding on several ranks");
    VertexSubset members(workspace_.memory, graph_.vertices);
    auto edges = route_edges(workspace_, cluster_, core.owners, std::move(own), members);
    for (SpillReader<Vertex> numbers(*core.numbers); numbers.peek() != nullptr; numbers.pop())
      members.add(*numbers.peek());
    graph_.vertices = members.count();

    const Store touching = sort_own_edges(std::move(edges), members);
    graph_.membership = {.part = cluster_.rank(),
                         .parts = cluster_.size(),
                         .division = Division{.whole_vertices = core.owners.vertices()}};
    Spill<uint64_t> by_number(workspace_);
    write_ids(core, members, by_number);
    PartWriter writer(workspace_, touching, part_);
    add_vertices(core.owners, members, by_number, writer);
    members = {};
    writer.finish(options_.layout);
    const bool repeats_differed = add_up_counts();
    note_weights(*workspace_.progress, graph_, options_.repeats, has_weights, repeats_differed);
    report_.merged_repeats = report_.input_edges - graph_.edges;
    return report_;
  }

 private:
  CoreIds read_and_number(const Inputs& inputs, InputShare* share, ReadEdges& own) {
    inputs.prepare(workspace_);
    const auto [for_ids, for_reading] =
        workspace_.memory.plan({{Priority::kFill}, {Priority::kFill}});
    EdgeCollector collector(workspace_, for_ids,
                            options_.reading.bipartite ? IdReading::kText : options_.reading.ids);
    const InputSummary input = inputs.read(
        workspace_, for_reading, collector, share,
        InputShare::share_of(options_.declared_vertices, cluster_.rank(), cluster_.size()));
    graph_.id_type = collector.agree_on_ids([&](IdKinds kinds) {
      for (const IdKinds& other : cluster_.gather(kinds))
        kinds = {kinds.text || other.text, kinds.negative || other.negative,
                 kinds.huge || other.huge};
      return kinds;
    });
    ScratchStoreBuilder texts(workspace_);
    collector.finish(texts);
    own.edges = std::move(collector.edges);
    own.turns = share != nullptr
                    ? share->turns
                    : std::vector<InputShare::Turn>{{cluster_.rank(), own.edges->size()}};
    agree_on_input(input, share, own);
    agree_on_types(texts.manifest.edge_types, own);

    LocalityGauge locality;
    for (const auto& counts : cluster_.gather(collector.locality.counts())) locality.add(counts);
    VertexOrder order = options_.order;
    if (order == VertexOrder::kAuto)
      order = locality.is_local() ? VertexOrder::kInput : VertexOrder::kDegree;
    graph_.order = choice_at(kOrderNames, static_cast<size_t>(order));

    own.numbers = std::make_unique<VertexList>(workspace_, Writers::kMany);
    std::exchange(collector.census, nullptr)->drain_into(*own.numbers, [](size_t, auto) {});
    texts.manifest.id_type = graph_.id_type;
    texts.manifest.vertices = own.numbers->size();
    return number_whole_graph(workspace_, cluster_, Store(texts), *own.numbers, order);
  }

  void agree_on_input(const InputSummary& input, const InputShare* share, ReadEdges& own) {
    struct Found {
      uint64_t edges;
      uint64_t skipped_lines;
      uint16_t undirected;
      uint16_t weighted;
      uint32_t has_weights;
    };
    const uint64_t skipped =
        share != nullptr && cluster_.rank() > 0 ? share->skipped_in_ranges : input.skipped_lines;
    const std::vector<Found> all = cluster_.gather(
        Found{own.edges->size(), skipped, options_.undirected || input.undirected, input.weighted,
              options_.reading.weighted || input.weighted || own.edges->has_weights()});
    const auto first = std::ranges::find_if(all, &Found::edges);
    report_.formats = input.formats;
    for (const Found& found : all) {
      if (found.edges > 0 &&
          (found.undirected != first->undirected || found.weighted != first->weighted))
        throw InputError(fmt::format(
            "the inputs of ranks {} and {} differ: {}", first - all.begin(), &found - all.data(),
            found.weighted != first->weighted
                ? "only one has weights; give both weights, or pass " + option("columns", "1,2") +
                      " to read none"
                : "one is directed and the other is not; pass " + switch_on("undirected")));
      report_.input_edges += found.edges;
      report_.skipped_lines += found.skipped_lines;
      own.has_weights = own.has_weights || found.has_weights != 0;
    }
    graph_.directed = (first != all.end() ? *first : all[0]).undirected == 0;
    graph_.weighted = own.has_weights || options_.repeats == Repeats::kSum;
  }

  /// `names` are the types of this rank's edges.
  void agree_on_types(const std::vector<std::string>& names, ReadEdges& own) {
    Postings postings(workspace_, cluster_, 1);
    for (const std::string& name : names) postings.put_text(0, name);
    EdgeTypes types;
    postings.deliver(cluster_, [&](PostingReaders& readers) {
      for (PostingReader& reader : readers.from) {
        while (!reader.at_end()) types.number(reader.get_text());
      }
    });
    const std::vector<EdgeType> places = types.sort(graph_.edge_types);
    for (EdgeType& place : own.edges->type_places) place = places[types.number(names[place])];
    own.types = places.size();
    if (own.types > 0 && names.empty() && own.edges->size() > 0)
      throw InputError("only the inputs of other ranks have edge types; pass the same " +
                       option("type-column") + " to all");
  }

  /// The adjacency lists of all edges with an end in the core.
  Store sort_own_edges(std::unique_ptr<EdgeSpill> edges, const VertexSubset& members) {
    auto vertices = std::make_unique<VertexList>(workspace_);
    std::vector<KeyValue> entries;
    uint64_t vertex = 0;
    members.for_each([&](Vertex number) {
      entries.push_back({vertex++, number});
      if (entries.size() < kBlockSize && vertex < graph_.vertices) return;
      vertices->append(entries);
      entries.clear();
    });
    ScratchStoreBuilder touching(workspace_);
    touching.copy_settings(graph_);
    touching.manifest.zstd = false;
    // A few runs are no slower than one, and a rank's memory then shrinks with its share.
    constexpr uint64_t kGoodRuns = 16;
    const RunShape shape{
        .longest = std::clamp<uint64_t>(edges->size() / kGoodRuns, kLongestRun / 16, kLongestRun)};
    const auto write = [&]<class Record>(SortedRuns<Record>&& runs) {
      sort_edges(workspace_, std::move(edges), std::move(vertices), graph_, runs, shape);
      write_lists(workspace_, runs, touching);
    };
    graph_.weighted ? write(SortedRuns<KeyValue>(
                          workspace_, weight_merger(options_.repeats, repeats_differed_)))
                    : write(SortedRuns<uint64_t>(workspace_, edge_merger(options_.repeats)));
    return Store(touching);
  }

  /// Also fills `by_number` with the core's whole numbers, ascending, each above its id index.
  void write_ids(const CoreIds& core, const VertexSubset& members, Spill<uint64_t>& by_number) {
    workspace_.progress->begin("writing ids", 0, Progress::Unit::kVertices);
    Sorter<uint64_t> sorter(
        workspace_, workspace_.memory.grant(
                        {Priority::kMain, (core.numbers->size() + kBlockSize) * sizeof(uint64_t)}));
    IdRowWriter writer(part_);
    SpillReader<Vertex> numbers(*core.numbers);
    for (IdRowReader rows(workspace_, *core.ids, true); rows.next(); numbers.pop()) {
      IdRow row = rows.row();
      row.id_index += core.first_id_index;
      row.vertex = members.position(*numbers.peek());
      writer.add(row);
      sorter.push(uint64_t{*numbers.peek()} << 32 | row.id_index);
    }
    writer.finish();
    sorter.drain([&](std::span<const uint64_t> batch) { by_number.append(batch); });
  }

  /// Asks each vertex's owner, which may be this rank, for its id index and its number there.
  void add_vertices(const WholeOwners& owners, const VertexSubset& members,
                    const Spill<uint64_t>& by_number, PartWriter& writer) {
    Postings questions(workspace_, cluster_);
    members.for_each([&](Vertex number) { questions.put(owners.of(number), number); });
    Postings answers(workspace_, cluster_);
    questions.deliver(cluster_, [&](PostingReaders& readers) {
      SpillReader<uint64_t> core(by_number);
      readers.merge<Vertex>([&](size_t peer, Vertex number) {
        while (core.peek() != nullptr && *core.peek() >> 32 < number) core.pop();
        expect_well_formed(core.peek() != nullptr && *core.peek() >> 32 == number);
        answers.put(peer, std::array{static_cast<Vertex>(*core.peek()), members.position(number)});
      });
    });
    answers.deliver(cluster_, [&](PostingReaders& readers) {
      members.for_each([&](Vertex number) {
        const size_t owner = owners.of(number);
        const auto [id_index, home] = readers.from[owner].get<std::array<Vertex, 2>>();
        writer.add({number, id_index, static_cast<uint32_t>(owner), home});
      });
    });
  }

  /// Turns the counts of the part's own lists into the graph's, and names the partition. Returns
  /// whether any rank has merged edges of different weights.
  bool add_up_counts() {
    struct Counts {
      uint64_t arcs;
      uint64_t loops;
      double least;
      double most;
      uint32_t finite;
      uint32_t repeats_differed;
      uint64_t mark;
    };
    const std::string files = fingerprint(graph_);
    const WeightRange own = graph_.weights;
    Counts all{0, 0, HUGE_VAL, -HUGE_VAL, 1, 0, 0};
    for (const Counts& part :
         cluster_.gather(Counts{graph_.edges, graph_.self_loops, own.least, own.most, own.finite,
                                repeats_differed_, checksum(std::as_bytes(std::span(files)))})) {
      all = {all.arcs + part.arcs,
             all.loops + part.loops,
             part.arcs > 0 ? std::min(all.least, part.least) : all.least,
             part.arcs > 0 ? std::max(all.most, part.most) : all.most,
             all.finite & part.finite,
             all.repeats_differed | part.repeats_differed,
             checksum(bytes_of(part.mark), all.mark)};
    }
    graph_.self_loops = all.loops;
    graph_.edges = graph_.directed ? all.arcs : (all.arcs + all.loops) / 2;
    if (all.arcs > 0) graph_.weights = {all.least, all.most, all.finite != 0};
    graph_.membership->partition = all.mark;
    return all.repeats_differed != 0;
  }

  Workspace& workspace_;
  Cluster& cluster_;
  const ShardOptions& options_;
  StoreBuilder& part_;
  Manifest& graph_;
  ShardReport report_;
  std::atomic<bool> repeats_differed_ = false;
};

ShardReport write_part(Workspace& workspace, Cluster& cluster, const ShardOptions& options,
                       const Inputs& inputs, bool own_files, const std::string& folder) {
  FolderStoreBuilder part(workspace, part_folder(folder, cluster.rank()), options.replace);
  std::deque<FolderStoreBuilder> further;
  if (cluster.rank() == 0)
    further = claim_further_parts(workspace, folder, cluster.size(), options.replace);
  const PreferTemp beside_part(workspace, part.path());
  const auto share = share_of_files(workspace, cluster, options, inputs.paths(), own_files);
  ShardReport report = PartSharder(workspace, cluster, options, part).run(inputs, share.get());
  part.sync();
  cluster.barrier();
  settle_part(*workspace.files, part, true);
  for (FolderStoreBuilder& earlier : further) settle_part(*workspace.files, earlier, false);
  return report;
}

}  // namespace

ShardReport shard_part(Workspace& workspace, Cluster& cluster, const ShardOptions& options,
                       bool own_files, const std::string& folder) {
  if (options.order == VertexOrder::kMetis)
    throw UsageError(option("order", "metis") +
                     " needs the whole graph on one machine; leave it out");
  const Inputs inputs(*workspace.files, options);
  const bool made = make_partition_folder(*workspace.files, folder);
  try {
    return write_part(workspace, cluster, options, inputs, own_files, folder);
  } catch (...) {
    if (made) workspace.files->remove(folder);
    throw;
  }
}

}  // namespace windrow
