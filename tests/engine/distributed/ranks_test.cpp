#include "support/ranks.h"

#include "support/gas_distances.h"
#include "support/references.h"
#include "support/testing.h"
#include "windrow/base/sizes.h"
#include "windrow/engine/distributed/widening.h"
#include "windrow/engine/models/gas.h"
#include "windrow/engine/models/pregel.h"
#include "windrow/engine/queries/owned_queries.h"
#include "windrow/programs/analytics/pagerank.h"
#include "windrow/programs/ppr/ppr.h"
#include "windrow/storage/partition/partition.h"

namespace windrow::test {

namespace {

/// Each vertex hashes its senders in the order they come, and the aggregator counts the edges.
struct SenderHash {
  using Value = uint64_t;
  using Message = Vertex;
  using Totals = uint64_t;

  void compute(pregel::Context<SenderHash>& context, uint64_t& hash) const {
    if (context.superstep == 0) {
      context.send_to_neighbors(context.vertex());
      context.totals += context.edges.targets.size();
    }
    while (const auto sender = context.receive()) hash = mix(hash + *sender + context.previous);
    context.vote_to_halt();
  }
};

std::string path_text(int vertices) {
  EdgeList edges;
  for (int i = 1; i < vertices; ++i) edges.push_back({i - 1, i});
  return as_text(edges, false);
}

}  // namespace

TEST_CASE("vertex programs on several ranks equal the references") {
  const uint64_t seed = GENERATE(seeds(2200, 2212));
  CAPTURE(seed);
  PartedCase graph(seed, seed % 4 == 0 ? 12000 : 600);
  const PlainGraph plain = graph.plain();
  const size_t source = graph.random.below(plain.ids.size());
  const Vertex vertex = vertices_by_id(*graph.store)[source];
  const std::vector<double> distances = reference::distances(plain, source, true);
  CHECK((graph.values_by_id([&](Engine& rank) {
    return gas::run(rank, GasDistances{vertex}).values;
  }) == distances));
  const auto hashes = [](Engine& engine) { return pregel::run(engine, SenderHash()).values; };
  CHECK((graph.values_by_id(hashes) == by_id(*graph.store, hashes(*graph.engine))));
}

TEST_CASE("queries at their sources' owners give the scores of one machine, in order") {
  const uint64_t seed = GENERATE(seeds(2260, 2270));
  CAPTURE(seed);
  PartedCase graph(seed, seed % 3 == 0 ? 30000 : 600);
  std::vector<Vertex> sources(40);
  for (Vertex& source : sources)
    source = static_cast<Vertex>(graph.random.below(graph.store->manifest().vertices));
  using Cells = std::array<uint64_t, 3>;
  const auto query = [&](Engine& engine, std::vector<Cells>& rows) {
    Ppr ppr(engine);
    const auto answer = [&](const Sources& own, const AddQueryRow& add) {
      ppr.run({.alpha = 0.4, .epsilon = 1e-5, .top = 20}, own,
              [&](uint64_t i, std::span<const Score> scores) {
                for (const Score& score : scores)
                  add(own.number(i),
                      Cells{own.number(i), score.id_index, std::bit_cast<uint64_t>(score.value)}
                          .data());
              });
    };
    answer_at_owners(engine, Sources::of(sources), 3, answer,
                     [&](const uint64_t* cells) { rows.push_back(load<Cells>(cells)); });
  };
  std::vector<Cells> expected;
  std::vector<Cells> found;
  query(*graph.engine, expected);
  graph.run([&](Engine& rank) { query(rank, found); });
  CHECK((found == expected && found.size() >= sources.size()));
}

TEST_CASE("any rank fetches any adjacency list, also one that takes many replies") {
  const Scratch scratch;
  EdgeList edges;
  for (int64_t leaf = 2; leaf < 30000; ++leaf)
    edges.push_back({leaf % 2, leaf, static_cast<double>(leaf) / 7});
  ShardOptions options;
  options.reading.weighted = true;
  Workspace workspace(16 * kMiB, 1);
  partition(workspace, *make_store(scratch, as_text(edges, true), options),
            {2, PartitionMethod::kRange}, scratch / "parts");
  std::array<EdgeList, 2> found;
  on_ranks(2, [&](Workspace& own, Cluster& cluster) {
    const Store part(part_folder(scratch / "parts", cluster.rank()));
    const PartView view(OnRanks::kQueries, own, part, cluster);
    Engine engine(own, view.store(), {.peers = view.peers()});
    const auto ids = VertexTable::id_indexes(engine);
    with_all_lists(engine, true, [&] {
      engine.lists(true).fetch({0, engine.vertex_count()}, [&](const AdjacencyList& list) {
        for (size_t i = 0; i < list.targets.size(); ++i)
          found[cluster.rank()].push_back({ids[list.source], ids[list.targets[i]], list.weight(i)});
      });
    });
  });
  std::ranges::sort(edges);
  for (EdgeList& own : found) std::ranges::sort(own);
  CHECK((found[0] == edges && found[1] == edges));
}

TEST_CASE("only values that changed and that another part reads are sent") {
  const Scratch scratch;
  Workspace workspace(16 * kMiB, 1);
  partition(workspace, *make_store(scratch, path_text(20000)), {2, PartitionMethod::kRange},
            scratch / "parts");
  std::atomic<uint64_t> sent = 0;
  on_ranks(2, [&](Workspace& own, Cluster& cluster) {
    const Store part(part_folder(scratch / "parts", cluster.rank()));
    Engine engine(own, part, {.peers = peers_in(cluster)});
    pagerank(engine, {.iterations = 5});
    sent += cluster.bytes_sent();
  });
  CHECK(sent < 2000);  // One edge is cut. All values would take 80,000 bytes an iteration.
}

TEST_CASE("ranks resume from the last checkpoint that all of them have") {
  const Scratch scratch;
  Workspace workspace(16 * kMiB, 1);
  partition(workspace, *make_store(scratch, path_text(12)), {2, PartitionMethod::kRange},
            scratch / "parts");
  const auto file = [&](size_t rank) {
    return scratch / fmt::format("saved{}/checkpoint.windrow", rank);
  };
  std::vector<double> distances(12);
  std::array<uint64_t, 2> rounds{};
  const auto run = [&](uint64_t failing_round) {
    on_ranks(2, [&](Workspace& own, Cluster& cluster) {
      const Store part(part_folder(scratch / "parts", cluster.rank()));
      const PartView widened(OnRanks::kWidened, own, part, cluster);
      Engine engine(own, widened.store(),
                    {.checkpoint = {parent_folder(file(cluster.rank())), true, 0},
                     .peers = peers_in(cluster)});
      const auto result = gas::run(engine, GasDistances{0, nullptr, failing_round});
      engine.for_each_vertex([&](Vertex vertex, double value) { distances[vertex] = value; },
                             result.values);
      rounds[cluster.rank()] = engine.reader().log().iteration_seconds.size();
    });
  };
  CHECK(error_of<InputError>([&] { run(4); }) == "as planned");
  const std::string older = read_file(file(1));
  CHECK(error_of<InputError>([&] { run(9); }) == "as planned");
  const std::string newer = read_file(file(1));

  write_file(file(1), older);
  CHECK(error_of<StoreError>([&] { run(0); }) == Having{"do not all have the same checkpoint"});
  // Rank 1 died between writing its file and renaming it.
  write_file(file(1) + ".next", newer);
  run(0);
  CHECK(distances == std::vector<double>{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11});
  CHECK(rounds == std::array<uint64_t, 2>{4, 4});
}

TEST_CASE("programs that race are refused on several ranks") {
  PartedCase graph(2280, 200);
  const auto race = [](Engine& rank) {
    gas::run(rank, GasDistances{0}, {gas::Schedule::kAsynchronous});
  };
  CHECK(error_of<UsageError>([&] { graph.run(race); }) == Having{"runs on one machine only"});
}

}  // namespace windrow::test
