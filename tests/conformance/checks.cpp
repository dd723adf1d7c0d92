// What each program must give. To add one, write its check and list it at the end. The other files
// of checks have those for one family each.
#include <numeric>

#include "conformance/trial.h"
#include "support/features.h"
#include "support/references.h"
#include "support/testing.h"
#include "windrow/base/text.h"

namespace windrow::test {
namespace {

/// The edges of `source` that a random choice can take.
std::multiset<uint64_t> possible_targets(const PlainGraph& graph, size_t source) {
  std::multiset<uint64_t> targets;
  for (const auto& arc : graph.out[source]) {
    if (arc.weight > 0) targets.insert(arc.target);
  }
  return targets;
}

void check_personalized_pagerank(const Trial& trial) {
  std::string text = "vertex,weight\n";
  std::vector<double> shares(trial.graph.ids.size());
  for (int weight = 1; weight <= 4; ++weight) {
    const size_t vertex = trial.any_vertex();
    text += trial.id_of(vertex) + "," + std::to_string(weight) + "\n";
    shares[vertex] += weight / 10.0;
  }
  const bool settles = trial.sample.random.below(2) == 0;
  const int iterations = settles ? 80 : 3 + static_cast<int>(trial.sample.random.below(5));
  const CollectedResult found = trial.run(
      {{"personalization", trial.sample.scratch.file("shares", text)},
       {"damping", "0.8"},
       {settles ? "tolerance" : "iterations", settles ? "1e-5" : std::to_string(iterations)}});
  CHECK(distance_between(numbers_of(found),
                         reference::pagerank(trial.graph, 0.8, iterations, shares)) <
        (settles ? 1e-5 / (1 - 0.8) : 1e-5));
}

void check_pagerank(const Trial& trial) {
  if (trial.sample.random.below(3) == 0) return check_personalized_pagerank(trial);
  const int iterations = 3 + static_cast<int>(trial.sample.random.below(5));
  CHECK(relative_error(
            numbers_of(trial.run({{"iterations", std::to_string(iterations)}, {"damping", "0.8"}})),
            reference::pagerank(trial.graph, 0.8, iterations)) < 1e-5);
  if (trial.sample.random.below(2) == 0) return;
  const CollectedResult settled = trial.run({{"damping", "0.8"}, {"tolerance", "1e-4"}});
  CHECK(figure_in<bool>(settled, "converged"));
  CHECK(distance_between(numbers_of(settled), reference::pagerank(trial.graph, 0.8, 80)) <
        1e-4 / (1 - 0.8));
}

/// For a program without options whose result is exact.
template <auto kReference>
void check_exactly(const Trial& trial) {
  CHECK((numbers_of(trial.run({})) == as_numbers(kReference(trial.graph))));
}

void check_cdlp(const Trial& trial) {
  Random& random = trial.sample.random;
  const auto iterations =
      static_cast<int>(random.below(2) == 0 ? random.below(9) : 20 + random.below(3));
  CHECK((numbers_of(trial.run({{"iterations", std::to_string(iterations)}})) ==
         as_numbers(reference::propagated_labels(trial.graph, !trial.sample.options.undirected,
                                                 iterations))));
}

void check_lcc(const Trial& trial) {
  CHECK(relative_error(numbers_of(trial.run({})), reference::clustering(trial.graph)) < 1e-14);
}

std::vector<Vertex> checked_communities(const Trial& trial, const std::string& name,
                                        const Settings& settings) {
  const CollectedResult result = trial.run(settings);
  std::vector<Vertex> labels(result.cells[0].begin(), result.cells[0].end());
  CHECK(std::abs(figure_in<double>(result, "modularity") -
                 reference::modularity(trial.graph, trial.sample.options, labels)) < 1e-9);
  CHECK((result.cells == trial.run_plainly(name, settings).cells));
  return labels;
}

void check_louvain(const Trial& trial) { checked_communities(trial, "louvain", {}); }

void check_leiden(const Trial& trial) {
  const auto labels =
      checked_communities(trial, "leiden", {{"seed", std::to_string(trial.any_vertex())}});
  CHECK((reference::connected_pieces(trial.graph, labels) == labels));
}

void check_common_neighbors(const Trial& trial) {
  const std::vector<int64_t>& ids = trial.graph.ids;
  EdgeList pairs = merged_edges(trial.sample.edges, trial.sample.options);
  Settings settings;
  if (trial.sample.random.below(2) == 0) {
    for (TestEdge& pair : pairs) pair.source = ids[trial.any_vertex()];
    std::ranges::reverse(pairs);
    settings["pairs"] =
        trial.sample.scratch.file("pairs", "source target\n" + as_text(pairs, false));
  }
  const auto neighbors = reference::simple_neighbors(trial.graph);
  std::vector<RowCells> expected;
  for (const TestEdge& pair : pairs) {
    const uint64_t a = std::ranges::lower_bound(ids, pair.source) - ids.begin();
    const uint64_t b = std::ranges::lower_bound(ids, pair.target) - ids.begin();
    const auto* fewer = &neighbors[a];
    const auto* more = &neighbors[b];
    if (fewer->size() > more->size()) std::swap(fewer, more);
    uint64_t common = 0;
    for (const size_t vertex : *fewer) common += more->count(vertex);
    const auto either = static_cast<double>(fewer->size() + more->size() - common);
    expected.push_back(
        {a, b, common,
         std::bit_cast<uint64_t>(common == 0 ? 0 : static_cast<double>(common) / either)});
  }
  CHECK((rows_in(trial.run(settings)) == expected));
}

void check_ppr(const Trial& trial) {
  const SomeSources sources(trial);
  const Settings settings{{"sources", sources.path}, {"alpha", "0.6"}, {"epsilon", "1e-5"}};
  const CollectedResult result = trial.run(settings);
  for (const size_t source : sources.vertices) {
    std::vector<double> seeds(trial.graph.ids.size());
    std::vector<double> scores(seeds.size());
    seeds[source] = 1;
    for (const RowCells& row : rows_in(result)) {
      if (row[0] == source) scores.at(row[1]) = std::bit_cast<double>(row[2]);
    }
    CHECK(reference::wrong_scores(trial.graph, seeds, scores, 0.6, 1e-5) == 0);
  }
  CHECK((result.cells == trial.run_plainly("ppr", settings).cells));
}

void check_walk(const Trial& trial) {
  const SomeSources sources(trial);
  const Settings settings{{"sources", sources.path},
                          {"length", "6"},
                          {"walks", "3"},
                          {"q", trial.any_vertex() % 2 == 0 ? "1" : "0.5"}};
  const CollectedResult result = trial.run(settings);
  const std::vector<RowCells> walks = rows_in(result);
  REQUIRE(walks.size() == 3 * sources.vertices.size());
  for (size_t i = 0; i < walks.size(); ++i) {
    CHECK(walks[i][0] == sources.vertices[i % sources.vertices.size()]);
    for (size_t step = 0; step < 6 && walks[i][step] != kNoCell; ++step) {
      const auto targets = possible_targets(trial.graph, walks[i][step]);
      CHECK(
          (targets.empty() ? walks[i][step + 1] == kNoCell : targets.contains(walks[i][step + 1])));
    }
  }
  CHECK((result.cells == trial.run_plainly("walk", settings).cells));
}

void check_sample(const Trial& trial) {
  const SomeSources sources(trial);
  const Settings settings{{"sources", sources.path}, {"fanouts", "3,2"}};
  const CollectedResult result = trial.run(settings);
  std::map<RowCells, std::multiset<uint64_t>> drawn;  // By root, hop and source.
  for (const RowCells& row : rows_in(result)) drawn[{row[0], row[1], row[2]}].insert(row[3]);
  const auto take = [&](const RowCells& key, size_t fanout) {
    std::multiset<uint64_t> targets = std::exchange(drawn[key], {});
    drawn.erase(key);
    const auto possible = possible_targets(trial.graph, key[2]);
    CHECK((targets.size() == std::min(fanout, possible.size()) &&
           std::ranges::includes(possible, targets)));
    return std::set(targets.begin(), targets.end());
  };
  for (const size_t root : sources.vertices) {
    for (const uint64_t reached : take({root, 1, root}, 3)) {
      if (reached != root) take({root, 2, reached}, 2);
    }
  }
  CHECK(drawn.empty());
  CHECK((result.cells == trial.run_plainly("sample", settings).cells));
}

void check_shadow(const Trial& trial) {
  const SomeSources sources(trial);
  const Settings settings{{"sources", sources.path}, {"alpha", "0.6"}, {"top", "5"}};
  std::map<uint64_t, std::set<uint64_t>> members;
  for (const size_t root : sources.vertices) members[root] = {root};
  for (const RowCells& row : rows_in(trial.run_plainly("ppr", settings)))
    members[row[0]].insert(row[1]);
  std::multiset<RowCells> expected;
  for (const auto& [root, inside] : members) {
    for (const uint64_t source : inside) {
      for (const auto& arc : trial.graph.out[source]) {
        if (inside.contains(arc.target)) expected.insert({root, source, arc.target});
      }
    }
  }
  const std::vector<RowCells> found = rows_in(trial.run(settings));
  CHECK((std::multiset(found.begin(), found.end()) == expected));
}

/// Threads race, so no exact result is known. The ends of edges must be more alike than vertices
/// that are drawn as the negative samples are, where the graph is sparse enough to tell them apart.
void check_line(const Trial& trial) {
  constexpr size_t kWidth = 8;
  const std::vector<double> vectors =
      vectors_in<float>(trial.run({{"dimensions", std::to_string(kWidth)},
                                   {"proximity", "first"},
                                   {"negatives", "1"},
                                   {"samples", "8000"},
                                   {"learning-rate", "0.2"}}));
  const std::vector<double> out_weights = reference::out_weights_of(trial.graph);
  REQUIRE(vectors.size() == out_weights.size() * kWidth);
  const auto likeness = [&](size_t a, size_t b) {
    return std::inner_product(&vectors[a * kWidth], &vectors[a * kWidth] + kWidth,
                              &vectors[b * kWidth], 0.0);
  };
  double longest_error = 0;
  double of_edges = 0;
  double of_any = 0;
  for (size_t source = 0; source < out_weights.size(); ++source) {
    longest_error = std::max(longest_error, std::abs(likeness(source, source) - 1));
    for (const auto& arc : trial.graph.out[source]) {
      of_edges += arc.weight * likeness(source, arc.target);
      of_any += arc.weight * likeness(source, trial.any_vertex());
    }
  }
  CHECK(longest_error < 1e-5);
  const double total = std::accumulate(out_weights.begin(), out_weights.end(), 0.0);
  if (out_weights.size() > 50 && std::ranges::max(out_weights) < total / 10)
    CHECK(of_edges - of_any > total / 10);
}

void check_aggregate(const Trial& trial) {
  Random& random = trial.sample.random;
  // Which of a vertex's repeated loops counts for `gcn` is not defined.
  const size_t op = random.below(trial.sample.store->manifest().has_parallel_edges() ? 4 : 5);
  const AggregateOptions options{static_cast<Aggregation>(op), random.below(4), false,
                                 random.below(3) == 0 ? 0.25 : 0};
  const auto features = Features::random(random, trial.graph.ids.size(), 1 + random.below(19));
  const CollectedResult result =
      trial.run({{"features", trial.sample.scratch.file("x.npy", features.npy())},
                 {"op", choice_at(kAggregationNames, op)},
                 {"hops", std::to_string(options.hops)},
                 {"teleport", std::to_string(options.teleport)}});
  CHECK(relative_error(vectors_in<double>(result),
                       plain_aggregate(trial.graph, features, options)) < 1e-11);
}

/// A GraphSAGE layer from two columns to one, which takes no notice of weights.
void check_gnn(const Trial& trial) {
  const std::string header = R"({"__metadata__": {"windrow.version": "1", "windrow.inputs": "2",
      "windrow.layers": "1", "0.kind": "sage", "0.aggregation": "mean"},
      "0.weight": {"dtype": "F32", "shape": [1, 2], "data_offsets": [0, 8]},
      "0.root_weight": {"dtype": "F32", "shape": [1, 2], "data_offsets": [8, 16]}})";
  const std::array<float, 4> weights{1, 2, 0.5, 3};
  const auto text_of = [](const auto& value) {
    return std::string(reinterpret_cast<const char*>(&value), sizeof(value));
  };
  const auto features = Features::random(trial.sample.random, trial.graph.ids.size(), 2);
  PlainGraph unweighted = trial.graph;
  for (auto& arcs : unweighted.out) {
    for (auto& arc : arcs) arc.weight = 1;
  }
  const std::vector<double> means = plain_aggregate(unweighted, features, {Aggregation::kMean});
  std::vector<double> expected;
  for (size_t at = 0; at < means.size(); at += 2) {
    expected.push_back(weights[0] * means[at] + weights[1] * means[at + 1] +
                       weights[2] * features.values[at] + weights[3] * features.values[at + 1]);
  }
  const Scratch& scratch = trial.sample.scratch;
  const CollectedResult result =
      trial.run({{"model", scratch.file("model", text_of(uint64_t{header.size()}) + header +
                                                     text_of(weights))},
                 {"features", scratch.file("x.npy", features.npy())}});
  CHECK(relative_error(vectors_in<float>(result), expected) < 1e-4);
}

}  // namespace

const std::map<std::string, void (*)(const Trial&)>& conformance_checks() {
  static const std::map<std::string, void (*)(const Trial&)> checks{
      {"aggregate", check_aggregate},
      {"betweenness", check_betweenness},
      {"bfs", check_search<false>},
      {"cdlp", check_cdlp},
      {"closeness", check_closeness},
      {"common-neighbors", check_common_neighbors},
      {"degree", check_degree},
      {"eigenvector", check_eigenvector},
      {"fastrp", check_fastrp},
      {"gnn", check_gnn},
      {"harmonic", check_harmonic},
      {"hits", check_hits},
      {"katz", check_katz},
      {"kcore", check_exactly<reference::cores>},
      {"lcc", check_lcc},
      {"leiden", check_leiden},
      {"line", check_line},
      {"louvain", check_louvain},
      {"msf", check_msf},
      {"pagerank", check_pagerank},
      {"ppr", check_ppr},
      {"sample", check_sample},
      {"scc", check_exactly<reference::strong_components>},
      {"shadow", check_shadow},
      {"similar", check_similar},
      {"sssp", check_search<true>},
      {"toposort", check_toposort},
      {"triangles", check_exactly<reference::triangles>},
      {"walk", check_walk},
      {"wcc", check_exactly<reference::weak_components>},
  };
  return checks;
}

}  // namespace windrow::test
