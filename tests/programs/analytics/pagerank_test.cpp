#include "windrow/programs/analytics/pagerank.h"

#include "support/references.h"
#include "support/testing.h"
#include "windrow/base/error.h"
#include "windrow/base/sizes.h"

namespace windrow::test {
namespace {

std::vector<double> scores_by_id(Engine& engine, const PageRankOptions& options) {
  return by_id(engine.reader().store(), pagerank(engine, options).scores);
}

}  // namespace

TEST_CASE("PageRank equals plain power iteration, for any graph, budget and thread count") {
  const uint64_t seed = GENERATE(seeds(200, 240));
  CAPTURE(seed);
  RandomCase graph(seed);
  const int iterations = static_cast<int>(graph.random.below(8));
  const double damping = seed % 2 == 0 ? 0.85 : 0.5;
  const auto found = scores_by_id(*graph.engine, {.damping = damping, .iterations = iterations});
  CHECK(relative_error(found, reference::pagerank(graph.plain(), damping, iterations)) < 2e-6);

  Workspace alone(64 * kMiB, 1);
  Engine other(alone, *graph.store);
  CHECK(scores_by_id(other, {.damping = damping, .iterations = iterations}) == found);
}

TEST_CASE("PageRank converges as closely as it is asked to") {
  const RandomCase graph(GENERATE(seeds(240, 264)), 1500);
  const auto expected = reference::pagerank(graph.plain(), 0.85, 250);
  for (const double tolerance : {1e-3, 1e-7, 1e-13}) {
    const PageRankResult result =
        pagerank(*graph.engine, {.tolerance = tolerance, .iterations = {}});
    CHECK(result.converged);
    CHECK(distance_between(by_id(*graph.store, result.scores), expected) < tolerance / (1 - 0.85));
  }
}

TEST_CASE(
    "extrapolation saves passes on a grid, and gives the same bits in any budget and on any "
    "threads") {
  EdgeList edges;
  for (int64_t v = 0; v < 1600; ++v) {
    if (v % 40 < 39 && mix(v) % 5 != 0) edges.push_back({v, v + 1});
    if (v < 1560) edges.push_back({v, v + 40});
  }
  const Scratch scratch;
  ShardOptions options;
  options.undirected = true;
  options.layout.widest_interval = 100;
  const auto store = make_store(scratch, as_text(edges, false), options);
  const auto exact = reference::pagerank({edges, options}, 0.85, 250);
  const auto run = [&](size_t threads, uint64_t largest_state) {
    Workspace workspace(16 * kMiB, threads);
    Engine engine(workspace, *store, {.largest_state = largest_state});
    const PageRankResult result = pagerank(engine);
    return std::pair(by_id(*store, result.scores), result.iterations);
  };
  const auto [scores, passes] = run(1, UINT64_MAX);
  CHECK(distance_between(scores, exact) <
        distance_between(reference::pagerank({edges, options}, 0.85, static_cast<int>(2 * passes)),
                         exact));
  CHECK((run(2, 0).first == scores));
  CHECK((run(3, UINT64_MAX).first == scores));
}

TEST_CASE("PageRank settles on a star, in memory and paged") {
  const int leaves = GENERATE(3, 24, 1000);
  const uint64_t largest_state = GENERATE(uint64_t{0}, UINT64_MAX);
  EdgeList edges;
  for (int leaf = 1; leaf <= leaves; ++leaf) edges.push_back({leaf, 0});
  const Scratch scratch;
  ShardOptions options;
  options.undirected = GENERATE(false, true);
  const auto store = make_store(scratch, as_text(edges, false), options);
  Workspace workspace(16 * kMiB, 2);
  Engine engine(workspace, *store, {.largest_state = largest_state});
  const PageRankResult result = pagerank(engine);
  CHECK(result.converged);
  CHECK(distance_between(by_id(*store, result.scores),
                         reference::pagerank({edges, options}, 0.85, 250)) < 1e-6);
}

TEST_CASE("PageRank is accurate at a hub with millions of in-edges", "[large]") {
  constexpr uint32_t kLeaves = 2500000;
  std::string pairs(size_t{8} * kLeaves, '\0');
  for (uint32_t leaf = 1; leaf <= kLeaves; ++leaf) store(&pairs[size_t{8} * (leaf - 1)], leaf);
  const Scratch scratch;
  ShardOptions options;
  options.reading.format = InputFormat::kBinary32;
  const auto star = make_store(scratch, pairs, options);
  Workspace workspace(64 * kMiB, 2);
  Engine engine(workspace, *star);
  // The hub is the only sink: hub = leaf + d * kLeaves * leaf, and all scores add up to 1.
  constexpr double kDamping = 0.3;
  const double leaf = 1 / (1 + kDamping * kLeaves + kLeaves);
  const auto scores = scores_by_id(engine, {.damping = kDamping, .iterations = {}});
  CHECK(relative_error({scores[0], scores[1]}, {leaf * (1 + kDamping * kLeaves), leaf}) < 1e-6);
}

TEST_CASE("PageRank refuses weights that it cannot use, unless they are ignored") {
  const auto [weight, message] = GENERATE(table<std::string, std::string>(
      {{"-1", "negative weights"}, {"nan", "NaN"}, {"inf", "infinite"}, {"1e-320", "too small"}}));
  const Scratch scratch;
  ShardOptions options;
  options.reading.weighted = true;
  const auto store = make_store(scratch, "1 2 " + weight + "\n2 1 1\n", options);
  Workspace workspace(8 * kMiB, 1);
  Engine weighted(workspace, *store);
  CHECK(error_of<InputError>([&] { pagerank(weighted); }) == Having{message});
  Engine unweighted(workspace, *store, {.io = {}, .use_weights = false});
  CHECK(scores_by_id(unweighted, {}) == std::vector{0.5, 0.5});
}

TEST_CASE("PageRank that oscillates ends, and says that it did not converge") {
  const Scratch scratch;
  const auto store = make_store(scratch, "1 2\n2 1\n3 1\n");
  Workspace workspace(8 * kMiB, 1);
  Engine engine(workspace, *store);
  CHECK_FALSE(pagerank(engine, {.damping = 1, .iterations = {}}).converged);
}

}  // namespace windrow::test
