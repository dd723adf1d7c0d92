#include "windrow/programs/ppr/ppr.h"

#include "support/ranks.h"
#include "support/references.h"
#include "support/testing.h"
#include "windrow/base/error.h"
#include "windrow/engine/distributed/widening.h"
#include "windrow/programs/ppr/push_state.h"
#include "windrow/programs/sampling/neighborhoods.h"
#include "windrow/storage/partition/partition.h"

namespace windrow::test {
namespace {

void check_guarantee(const PlainGraph& graph, const std::vector<double>& seeds,
                     const std::vector<double>& found, const PprOptions& options) {
  CHECK(reference::wrong_scores(graph, seeds, found, options.alpha, options.epsilon) == 0);
}

using ScoreLists = std::vector<std::vector<Score>>;

ScoreLists scores_for(Engine& engine, const PprOptions& options,
                      const std::vector<Vertex>& sources) {
  ScoreLists lists(sources.size());
  Ppr(engine).run(options, Sources::of(sources),
                  [&](uint64_t query, std::span<const Score> scores) {
                    lists.at(query).insert(lists[query].end(), scores.begin(), scores.end());
                  });
  return lists;
}

std::vector<double> spread(const std::vector<Score>& scores, size_t size) {
  std::vector<double> values(size);
  for (const Score& score : scores) values.at(score.id_index) = score.value;
  return values;
}

}  // namespace

TEST_CASE(
    "ppr keeps its guarantee in lanes of any size and by scans, from sources and from seeds") {
  const uint64_t seed = GENERATE(seeds(2000, 2040));
  CAPTURE(seed);
  RandomCase graph(seed, 1500);
  const PlainGraph plain = graph.plain();
  const size_t count = plain.ids.size();
  if (count == 0) return;
  Random& random = graph.random;
  const PprOptions options{
      .alpha = std::array{0.25, 0.462, 1.0}[random.below(3)],
      .epsilon = std::array{1e-2, 1e-4, 1e-6, 1e-11}[random.below(4)],
      .first_slots = random.below(2) == 0 ? 16 + random.below(200) : UINT64_MAX,
      .least_scan_edges = random.below(2) * UINT32_MAX};
  const std::vector<Vertex> vertices = vertices_by_id(*graph.store);
  std::vector<size_t> id_indexes(5);
  std::vector<Vertex> sources(id_indexes.size());
  for (size_t i = 0; i < id_indexes.size(); ++i)
    sources[i] = vertices[id_indexes[i] = random.below(count)];

  const ScoreLists lists = scores_for(*graph.engine, options, sources);
  std::vector<double> mixture(count);
  std::vector<Seed> seeds;
  for (size_t i = 0; i < id_indexes.size(); ++i) {
    std::vector<double> alone(count);
    alone[id_indexes[i]] = 1;
    CHECK(std::adjacent_find(lists[i].begin(), lists[i].end(), [](const Score& a, const Score& b) {
            return a.id_index >= b.id_index;
          }) == lists[i].end());
    CHECK(spread(lists[i], count)[id_indexes[i]] >= options.alpha * (1 - 1e-6));
    check_guarantee(plain, alone, spread(lists[i], count), options);
    seeds.push_back({sources[i], static_cast<double>(i)});
    mixture[id_indexes[i]] += static_cast<double>(i) / 10;
  }
  std::vector<Score> mixed;
  Ppr(*graph.engine).run(options, seeds, [&](uint64_t, std::span<const Score> scores) {
    mixed.insert(mixed.end(), scores.begin(), scores.end());
  });
  check_guarantee(plain, mixture, spread(mixed, count), options);
}

TEST_CASE("the top scores are the head of all scores, whatever the batch, lane or method") {
  const uint64_t seed = GENERATE(seeds(2100, 2112));
  CAPTURE(seed);
  RandomCase graph(seed, 1500);
  std::vector<Vertex> sources = vertices_by_id(*graph.store);
  sources.resize(std::min<size_t>(sources.size(), 70));
  PprOptions options{.alpha = 0.3, .epsilon = 1.37e-3};
  ScoreLists expected = scores_for(*graph.engine, options, sources);
  options.top = 1 + seed % 7;
  options.first_slots = 64;
  const ScoreLists found = scores_for(*graph.engine, options, sources);
  for (size_t i = 0; i < sources.size(); ++i) {
    std::stable_sort(expected[i].begin(), expected[i].end(),
                     [](const Score& a, const Score& b) { return a.value > b.value; });
    REQUIRE(found[i].size() == std::min<size_t>(expected[i].size(), *options.top));
    for (size_t j = 0; j < found[i].size(); ++j)
      REQUIRE((found[i][j].id_index == expected[i][j].id_index &&
               std::abs(found[i][j].value - expected[i][j].value) < 1e-6));
  }
}

TEST_CASE("a query that leaves its part gets the scores of one machine, by any method") {
  const uint64_t seed = GENERATE(seeds(2150, 2158));
  CAPTURE(seed);
  Random random(seed);
  // A band with a few long edges, so that a part's border is small.
  constexpr int64_t kVertices = 24000;
  EdgeList edges;
  for (int64_t vertex = 0; vertex < kVertices; ++vertex) {
    const auto step = static_cast<int64_t>(random.below(vertex % 16 == 0 ? kVertices : 9));
    if (vertex % 50 != 0) edges.push_back({vertex, (vertex + 10) % kVertices, 1 + random.real()});
    edges.push_back({(vertex + step) % kVertices, vertex, static_cast<double>(random.below(3))});
  }
  const Scratch scratch;
  ShardOptions sharding;
  sharding.reading.weighted = seed % 2 == 0;
  const auto store = make_store(scratch, as_text(edges, sharding.reading.weighted), sharding);
  Workspace workspace(64 << 20, 1);
  partition(workspace, *store, {3, PartitionMethod::kRange}, scratch / "parts");
  PprOptions options{.alpha = 0.1, .epsilon = 1e-6, .per_edge = seed % 4 == 0};
  const std::vector<Vertex> sources{1, kVertices / 3 - 1, kVertices - 2};
  Engine whole(workspace, *store);
  const ScoreLists expected = scores_for(whole, options, sources);

  if (seed % 3 == 0) options.first_slots = 64;
  std::array<ScoreLists, 3> found;
  on_ranks(3, [&](Workspace& own, Cluster& cluster) {
    const Store part(part_folder(scratch / "parts", cluster.rank()));
    const PartView view(OnRanks::kQueries, own, part, cluster);
    Engine engine(own, view.store(), {.peers = view.peers()});
    PprOptions varied = options;
    if (cluster.rank() == 1) varied.least_scan_edges = 0;
    with_all_lists(engine, true,
                   [&] { found[cluster.rank()] = scores_for(engine, varied, sources); });
  });
  for (const ScoreLists& lists : found) {
    for (size_t i = 0; i < sources.size(); ++i) {
      const auto wanted = spread(expected[i], kVertices);
      CHECK(std::ranges::equal(spread(lists[i], kVertices), wanted,
                               [](double a, double b) { return std::abs(a - b) < 1e-7; }));
    }
  }
}

TEST_CASE("queries of one batch share their reads, and a small epsilon turns to scans") {
  std::string text;
  for (int v = 0; v < 30000; ++v)
    text += fmt::format("{0} {1}\n{0} {2}\n", v, (v + 1) % 30000, (v * 7) % 30000);
  const Scratch scratch;
  const auto store = make_store(scratch, text);
  Workspace workspace(256 << 20, 1);
  Engine engine(workspace, *store, {.io = {.cache = 0}});
  const auto bytes_for = [&](size_t queries) {
    const uint64_t before = workspace.bytes_read;
    scores_for(engine, {.epsilon = 1e-4}, std::vector<Vertex>(queries, 5));
    return workspace.bytes_read - before;
  };
  const uint64_t for_one = bytes_for(1);
  CHECK(bytes_for(16) < 2 * for_one);
  CHECK(engine.reader().log().scans == 0);
  scores_for(engine, {.alpha = 0.5, .epsilon = 1e-14, .least_scan_edges = 0}, {5});
  CHECK(engine.reader().log().scans > 0);
}

TEST_CASE("the hub of a star larger than 16 bits can count keeps its exact score") {
  std::string text;
  for (int leaf = 1; leaf <= 70000; ++leaf) text += fmt::format("0 {}\n", leaf);
  const Scratch scratch;
  const auto store = make_store(scratch, text);
  Workspace workspace(64 << 20, 2);
  Engine engine(workspace, *store);
  // A walk is at the hub after every second step: 0.5 * (1 + 1/4 + 1/16...).
  const auto top =
      scores_for(engine, {.alpha = 0.5, .epsilon = 1e-12, .top = 1}, {engine.vertex_named("0")});
  CHECK(std::abs(top[0].at(0).value - 2.0 / 3) < 1e-6);
}

TEST_CASE("ppr runs where a slot for each vertex does not fit") {
  const Scratch scratch;
  ShardOptions options;
  options.declared_vertices = 600000;
  const auto store = make_store(scratch, "0 1\n1 0\n", options);
  Workspace workspace(12 << 20, 2);
  Engine engine(workspace, *store);
  const auto found = scores_for(engine, {.alpha = 0.5, .epsilon = 1e-12},
                                std::vector(2, engine.vertex_named("0")));
  CHECK(std::abs(found[1].at(1).value - 1.0 / 3) < 1e-11);
  CHECK(engine.reader().log().scans == 0);
}

TEST_CASE("pop and push leave every residual at or below its threshold, and lose no mass") {
  const uint64_t seed = GENERATE(seeds(2200, 2208));
  RandomCase graph(seed, 1000);
  if (graph.engine->vertex_count() == 0) return;
  const OutWeights out_weights(*graph.engine, "a test");
  PushState state({.alpha = 0.3, .epsilon = 1e-4}, 0);
  const auto pop = [&] {
    std::vector<double> weights;
    for (const Vertex vertex : state.unweighed()) weights.push_back(out_weights[vertex]);
    return state.pop(weights);
  };
  for (auto active = pop(); !active.empty(); active = pop()) {
    const EdgeLists rows = neighbors(*graph.engine, active);
    for (size_t i = 0; i < active.size(); ++i)
      state.push(active[i], rows.of(i),
                 rows.weights.empty()
                     ? std::span<const double>()
                     : std::span(rows.weights).subspan(rows.offsets[i], rows.of(i).size()));
  }
  double mass = 0;
  for (const auto& [vertex, entry] : state.entries()) {
    REQUIRE(entry.residual <= 1e-4 * out_weights[vertex]);
    mass += entry.score + entry.residual;
  }
  CHECK(std::abs(mass - 1) < 1e-9);
}

}  // namespace windrow::test
