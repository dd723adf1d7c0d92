#include "support/ranks.h"

#include "support/features.h"
#include "support/references.h"
#include "support/testing.h"
#include "windrow/base/sizes.h"
#include "windrow/engine/models/gas.h"
#include "windrow/engine/models/pregel.h"
#include "windrow/engine/parts/dealt_rows.h"
#include "windrow/engine/parts/owned_queries.h"
#include "windrow/programs/bfs.h"
#include "windrow/programs/cdlp.h"
#include "windrow/programs/kcore.h"
#include "windrow/programs/louvain.h"
#include "windrow/programs/pagerank.h"
#include "windrow/programs/ppr/ppr.h"
#include "windrow/programs/scc.h"
#include "windrow/programs/sssp.h"
#include "windrow/programs/triangles.h"
#include "windrow/programs/wcc.h"
#include "windrow/storage/partition/partition.h"

namespace windrow::test {

namespace {

/// Shortest paths, in which few values change at a time. It can give up in some round.
struct SpreadingDistances {
  using Value = double;
  struct Sum {
    double least = HUGE_VAL;
  };

  Vertex source;
  uint64_t failing_round = 0;

  double init(gas::Site /*site*/, gas::Round<>& /*round*/) const { return HUGE_VAL; }
  void gather(Sum& sum, double neighbor, double weight) const {
    sum.least = std::min(sum.least, neighbor + weight);
  }
  gas::Signal apply(gas::Site site, double& distance, const Sum& sum, gas::Round<>& round) const {
    if (round.number == failing_round) throw InputError("as planned");
    const double offered = site.vertex == source ? 0 : sum.least;
    return {.neighbors = offered < std::exchange(distance, std::min(distance, offered))};
  }
};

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

TEST_CASE("traversals and vertex programs on several ranks equal the references") {
  const uint64_t seed = GENERATE(seeds(2200, 2212));
  CAPTURE(seed);
  PartedCase graph(seed, seed % 4 == 0 ? 12000 : 600);
  const PlainGraph plain = graph.plain();
  const size_t source = graph.random.below(plain.ids.size());
  const Vertex vertex = vertices_by_id(*graph.store)[source];
  const std::vector<double> distances = reference::distances(plain, source, true);
  std::vector<double> hops;
  for (const Depth depth : graph.values_by_id([&](Engine& rank) { return bfs(rank, vertex); }))
    hops.push_back(depth == kUnreached ? HUGE_VAL : depth);
  CHECK((hops == reference::distances(plain, source, false)));
  CHECK((graph.values_by_id([&](Engine& rank) { return sssp(rank, vertex); }) == distances));
  CHECK((graph.values_by_id([&](Engine& rank) {
    return gas::run(rank, SpreadingDistances{vertex}).values;
  }) == distances));
  const bool delta = seed % 2 == 1;
  CHECK(relative_error(graph.values_by_id([&](Engine& rank) {
          return pagerank(rank,
                          {.tolerance = delta ? 1e-14 : 1e-7, .iterations = 6, .delta = delta})
              .ranks;
        }),
                       reference::pagerank(plain, 0.85, 6)) < 1e-5);
  const auto hashes = [](Engine& engine) { return pregel::run(engine, SenderHash()).values; };
  CHECK((graph.values_by_id(hashes) == by_id(*graph.store, hashes(*graph.engine))));
}

TEST_CASE("components, cores, triangles and communities on several ranks equal the references") {
  const uint64_t seed = GENERATE(seeds(2220, 2232));
  CAPTURE(seed);
  PartedCase graph(seed, seed % 4 == 0 ? 3000 : 500);
  const PlainGraph plain = graph.plain();
  CHECK((graph.values_by_id(wcc) == reference::weak_components(plain)));
  CHECK((graph.values_by_id(scc) == reference::strong_components(plain)));
  CHECK((graph.values_by_id(kcore) == reference::cores(plain)));
  CHECK((graph.values_by_id([](Engine& rank) { return cdlp(rank, 7); }) ==
         reference::propagated_labels(plain, !graph.options.undirected, 7)));
  CHECK((graph.values_by_id([](Engine& rank) { return triangles(rank).counts; }) ==
         reference::triangles(plain)));
  CHECK(relative_error(graph.values_by_id(lcc), reference::clustering(plain)) < 1e-12);
  const auto communities = [](Engine& engine) { return louvain(engine, 1).labels; };
  CHECK((graph.values_by_id(communities) == by_id(*graph.store, communities(*graph.engine))));
}

TEST_CASE("aggregates on several ranks equal their definitions") {
  const uint64_t seed = GENERATE(seeds(2240, 2252));
  CAPTURE(seed);
  PartedCase graph(seed, 600);
  const PlainGraph plain = graph.plain();
  const bool repeats = graph.store->manifest().has_parallel_edges();
  const AggregateOptions options{static_cast<Aggregation>(seed % (repeats ? 4 : 5)), 2, false,
                                 seed % 3 == 0 ? 0.25 : 0};
  const auto features = Features::random(graph.random, plain.ids.size(), 1 + graph.random.below(9));
  const std::string path = graph.scratch.file("x.npy", features.npy());
  std::vector<double> found;
  graph.run([&](Engine& rank) {
    std::vector<double> own = aggregated(rank, rank.is_first_rank() ? path : "nowhere", options);
    if (rank.is_first_rank()) found = std::move(own);
  });
  CHECK(relative_error(found, plain_aggregate(plain, features, options)) < 1e-11);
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
      ppr.run(
          {.alpha = 0.4, .epsilon = 1e-5, .top = 20}, own,
          [&](uint64_t i, std::span<const Score> scores) {
            for (const Score& score : scores)
              add(own.number(i),
                  Cells{own.number(i), score.rank, std::bit_cast<uint64_t>(score.value)}.data());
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

TEST_CASE("any rank fetches any row, also one that takes many replies") {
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
    Engine engine(own, part, {.cluster = &cluster});
    const auto ids = load_ranks(engine);
    engine.with_all_rows(true, [&] {
      engine.rows(true).fetch({0, engine.vertex_count()}, [&](const Row& row) {
        for (size_t i = 0; i < row.targets.size(); ++i)
          found[cluster.rank()].push_back({ids[row.source], ids[row.targets[i]], row.weight(i)});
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
    Engine engine(own, part, {.cluster = &cluster});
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
      Engine engine(
          own, part,
          {.checkpoint = {parent_folder(file(cluster.rank())), true, 0}, .cluster = &cluster});
      const auto result = gas::run(engine, SpreadingDistances{0, failing_round});
      engine.for_each_vertex([&](Vertex vertex, double value) { distances[vertex] = value; },
                             result.values);
      rounds[cluster.rank()] = engine.log().iteration_seconds.size();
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
    gas::run(rank, SpreadingDistances{0}, {gas::Schedule::kAsynchronous});
  };
  CHECK(error_of<UsageError>([&] { graph.run(race); }) == Having{"runs on one machine only"});
}

}  // namespace windrow::test
