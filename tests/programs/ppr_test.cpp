#include "windrow/programs/ppr/ppr.h"

#include "support/graphs.h"
#include "support/testing.h"
#include "windrow/base/error.h"
#include "windrow/programs/ppr/push_state.h"
#include "windrow/programs/sampling/neighborhoods.h"

namespace windrow::test {
namespace {

std::vector<double> out_weights_of(const PlainGraph& graph) {
  std::vector<double> sums(graph.out.size());
  for (size_t v = 0; v < sums.size(); ++v) {
    for (const auto& arc : graph.out[v]) sums[v] += arc.weight;
  }
  return sums;
}

/// Power iteration from the distribution `start`; sinks send their mass to `seeds`.
std::vector<double> exact_ppr(const PlainGraph& graph, const std::vector<double>& seeds,
                              std::vector<double> start, double alpha) {
  const std::vector<double> sums = out_weights_of(graph);
  std::vector<double> scores(sums.size());
  for (double left = 1; left > 1e-14; left *= 1 - alpha) {
    std::vector<double> next(sums.size());
    double returned = 0;
    for (size_t v = 0; v < sums.size(); ++v) {
      scores[v] += alpha * start[v];
      if (sums[v] == 0) returned += (1 - alpha) * start[v];
      for (const auto& arc : graph.out[v])
        next[arc.target] += sums[v] == 0 ? 0 : (1 - alpha) * start[v] * arc.weight / sums[v];
    }
    for (size_t v = 0; v < sums.size(); ++v) next[v] += returned * seeds[v];
    start = next;
  }
  return scores;
}

/// Scores may fall short by no more than residuals at their thresholds would bring.
void check_guarantee(const PlainGraph& graph, const std::vector<double>& seeds,
                     const std::vector<double>& found, const PprOptions& options) {
  std::vector<double> thresholds = out_weights_of(graph);
  for (double& threshold : thresholds) threshold *= options.epsilon;
  const auto exact = exact_ppr(graph, seeds, seeds, options.alpha);
  const auto allowed = exact_ppr(graph, seeds, thresholds, options.alpha);
  size_t wrong = 0;
  for (size_t v = 0; v < exact.size(); ++v) {
    const double rounding = (options.epsilon < 1e-7 ? 1e-11 : 1e-5) * exact[v] + 1e-13;
    wrong += found[v] > exact[v] + rounding || found[v] < exact[v] - allowed[v] - rounding ? 1 : 0;
  }
  CHECK(wrong == 0);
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
  for (const Score& score : scores) values.at(score.rank) = score.value;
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
  std::vector<size_t> ranks(5);
  std::vector<Vertex> sources(ranks.size());
  for (size_t i = 0; i < ranks.size(); ++i) sources[i] = vertices[ranks[i] = random.below(count)];

  const ScoreLists lists = scores_for(*graph.engine, options, sources);
  std::vector<double> mixture(count);
  std::vector<Seed> seeds;
  for (size_t i = 0; i < ranks.size(); ++i) {
    std::vector<double> alone(count);
    alone[ranks[i]] = 1;
    CHECK(std::adjacent_find(lists[i].begin(), lists[i].end(), [](const Score& a, const Score& b) {
            return a.rank >= b.rank;
          }) == lists[i].end());
    CHECK(spread(lists[i], count)[ranks[i]] >= options.alpha * (1 - 1e-6));
    check_guarantee(plain, alone, spread(lists[i], count), options);
    seeds.push_back({sources[i], static_cast<double>(i)});
    mixture[ranks[i]] += static_cast<double>(i) / 10;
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
      REQUIRE((found[i][j].rank == expected[i][j].rank &&
               std::abs(found[i][j].value - expected[i][j].value) < 1e-6));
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
  CHECK(engine.log().scans == 0);
  scores_for(engine, {.alpha = 0.5, .epsilon = 1e-14, .least_scan_edges = 0}, {5});
  CHECK(engine.log().scans > 0);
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
  CHECK(engine.log().scans == 0);
}

TEST_CASE("pop and push leave every residual at or below its threshold, and lose no mass") {
  const uint64_t seed = GENERATE(seeds(2200, 2208));
  RandomCase graph(seed, 1000);
  if (graph.engine->vertex_count() == 0) return;
  const OutWeights out_weights(*graph.engine, "a test");
  PushState state({.alpha = 0.3, .epsilon = 1e-4}, 0,
                  [&](Vertex vertex) { return out_weights[vertex]; });
  for (auto active = state.pop(); !active.empty(); active = state.pop()) {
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
