#include <numeric>

#include "conformance/trial.h"
#include "support/references.h"
#include "support/testing.h"
#include "windrow/base/error.h"
#include "windrow/engine/queries/vertex_sets.h"

namespace windrow::test {
namespace {

using Scores = std::vector<double>;

/// References that search from every vertex are used up to this size.
constexpr size_t kFewVertices = 70;

std::vector<size_t> all_vertices(const PlainGraph& graph) {
  std::vector<size_t> all(graph.ids.size());
  std::iota(all.begin(), all.end(), 0);
  return all;
}

PlainGraph turned_round(const PlainGraph& graph) {
  PlainGraph turned = graph;
  for (auto& arcs : turned.out) arcs.clear();
  for (size_t source = 0; source < graph.out.size(); ++source) {
    for (const auto& arc : graph.out[source])
      turned.out[arc.target].push_back({source, arc.weight});
  }
  return turned;
}

/// For each vertex, the sum over its in-edges.
Scores along_edges(const PlainGraph& graph, const Scores& scores) {
  Scores sums(scores.size());
  for (size_t source = 0; source < scores.size(); ++source) {
    for (const auto& arc : graph.out[source]) sums[arc.target] += arc.weight * scores[source];
  }
  return sums;
}

double length_of(const Scores& scores) {
  return std::sqrt(std::inner_product(scores.begin(), scores.end(), scores.begin(), 0.0));
}

Scores scaled_to_one(Scores scores) {
  const double length = length_of(scores);
  for (double& score : scores) score = length > 0 ? score / length : 0;
  return scores;
}

double gap_between(Scores a, const Scores& b) {
  std::ranges::transform(a, b, a.begin(), std::minus());
  return length_of(a);
}

void check_nearness(const Trial& trial, const std::string& name) {
  const PlainGraph turned = turned_round(trial.graph);
  const auto exact = [&](const std::vector<size_t>& vertices) {
    Scores values;
    for (const size_t vertex : vertices) {
      Scores hops = reference::distances(turned, vertex, false);
      std::erase_if(hops, [](double each) { return each == 0 || each == HUGE_VAL; });
      const auto count = static_cast<double>(hops.size());
      double sum = 0;
      for (const double each : hops) sum += name == "harmonic" ? 1 / each : each;
      values.push_back(name == "harmonic" || hops.empty()
                           ? sum
                           : count / sum * count / static_cast<double>(turned.ids.size() - 1));
    }
    return values;
  };
  if (turned.ids.size() <= kFewVertices) {
    CHECK(relative_error(numbers_of(trial.run({{"exact", ""}})), exact(all_vertices(turned))) <
          1e-9);
  } else if (trial.sample.random.below(2) == 0) {
    const Settings settings{{"samples", "2"}, {"seed", "5"}};
    CHECK((trial.run(settings).cells == trial.run_plainly(name, settings).cells));
  } else {
    SomeSources listed(trial);
    std::ranges::sort(listed.vertices);
    const CollectedResult result = trial.run({{"sources", listed.path}});
    CHECK((numbers_of(result) == as_numbers(listed.vertices)));
    CHECK(relative_error(numbers_of(result, 1), exact(listed.vertices)) < 1e-9);
  }
}

constexpr double kRough = 1e-2;

/// Where the two largest eigenvalues are close, the scores are far from certain. But the step must
/// leave their direction as it is, and stretch them about as much as any other scores.
template <class Step>
void check_dominant(const Scores& scores, const Step& step, bool is_symmetric) {
  const Scores next = step(scores);
  CHECK(std::ranges::min(scores) >= 0);
  CHECK(std::abs(length_of(scores) - 1) < 1e-9);
  if (length_of(next) > 1e-6) CHECK(gap_between(scaled_to_one(next), scores) < 3 * kRough);
  if (!is_symmetric) return;
  Scores plain(scores.size(), 1);
  for (int i = 0; i < 3; ++i) plain = scaled_to_one(step(plain));
  CHECK(length_of(next) >= 0.9 * length_of(step(plain)));
}

}  // namespace

void check_betweenness(const Trial& trial) {
  const Manifest& graph = trial.sample.store->manifest();
  if (graph.weighted && graph.weights.least == 0) {
    CHECK(error_of<InputError>([&] { trial.run({}); }) == Having{"edges of length 0"});
    return;
  }
  const SomeSources some(trial);
  const bool is_exact = graph.vertices <= kFewVertices;
  const Settings settings = is_exact ? Settings() : Settings{{"sources", some.path}};
  const CollectedResult result = trial.run(settings);
  CHECK(distance_between(numbers_of(result),
                         reference::betweenness(trial.graph, is_exact ? all_vertices(trial.graph)
                                                                      : some.vertices)) < 1e-8);
  CHECK((result.cells == trial.run_plainly("betweenness", settings).cells));

  constexpr uint64_t kSamples = 2;
  if (graph.vertices <= kSamples) return;
  Engine& engine = *trial.sample.engine;
  Frontier drawn = engine.frontier();
  VertexLottery(engine, 0).draw(kSamples, drawn);
  std::array<Vertex, kSamples> sources{};
  drawn.for_each_batch({0, engine.vertex_count()}, sources, [](auto) {});
  to_id_indexes(engine, sources);
  CHECK(distance_between(numbers_of(trial.run({{"samples", std::to_string(kSamples)}})),
                         reference::betweenness(trial.graph, {sources.begin(), sources.end()},
                                                !graph.directed)) < 1e-8);
}

void check_closeness(const Trial& trial) { check_nearness(trial, "closeness"); }
void check_harmonic(const Trial& trial) { check_nearness(trial, "harmonic"); }

void check_eigenvector(const Trial& trial) {
  const bool undirected = trial.sample.options.undirected;
  const Settings settings{{"tolerance", std::to_string(kRough)},
                          {"max-iterations", undirected ? "100" : "12"}};
  CollectedResult result;
  const std::string error = error_of<InputError>([&] { result = trial.run(settings); });
  if (result.cells.empty()) {
    CHECK_FALSE(undirected);
    CHECK(error == Having{"did not converge"});
    return;
  }
  check_dominant(numbers_of(result), std::bind_front(along_edges, trial.graph), undirected);
  if (!trial.on_ranks) CHECK((result.cells == trial.run_plainly("eigenvector", settings).cells));
}

void check_hits(const Trial& trial) {
  const PlainGraph turned = turned_round(trial.graph);
  const CollectedResult result = trial.run({{"tolerance", std::to_string(kRough)}});
  const Scores hubs = numbers_of(result);
  const Scores authorities = numbers_of(result, 1);
  for (const Scores& shares : {hubs, authorities})
    CHECK(std::abs(std::reduce(shares.begin(), shares.end()) - 1) < 1e-9);
  check_dominant(
      scaled_to_one(authorities),
      [&](const Scores& scores) { return along_edges(trial.graph, along_edges(turned, scores)); },
      true);
  if (const Scores sums = along_edges(turned, authorities); length_of(sums) > 0)
    CHECK(gap_between(scaled_to_one(hubs), scaled_to_one(sums)) < 1e-9);
}

void check_katz(const Trial& trial) {
  const Scores ones(trial.graph.ids.size(), 1);
  const double alpha = 0.1 / (1 + std::ranges::max(along_edges(trial.graph, ones)));
  Scores expected = ones;
  for (int i = 0; i < 9; ++i) {
    expected = along_edges(trial.graph, expected);
    for (double& score : expected) score = 1 + alpha * score;
  }
  const Settings settings{{"alpha", fmt::format("{}", alpha)}, {"tolerance", "1e-6"}};
  CHECK(gap_between(numbers_of(trial.run(settings)), scaled_to_one(expected)) < 1e-6);
}

void check_degree(const Trial& trial) {
  const Scores out = reference::out_weights_of(trial.graph);
  const Scores in = reference::out_weights_of(turned_round(trial.graph));
  std::map<int64_t, double> ends;
  for (const TestEdge& edge : merged_edges(trial.sample.edges, trial.sample.options)) {
    ends[edge.source] += edge.weight;
    ends[edge.target] += edge.weight;
  }
  Scores all;
  for (const int64_t id : trial.graph.ids) all.push_back(ends[id]);
  const CollectedResult result = trial.run({});
  CHECK((numbers_of(result) == all && numbers_of(result, 1) == in && numbers_of(result, 2) == out));
}

}  // namespace windrow::test
