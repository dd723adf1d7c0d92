#include <numeric>

#include "conformance/trial.h"
#include "support/references.h"
#include "support/testing.h"
#include "windrow/base/error.h"
#include "windrow/base/text.h"

namespace windrow::test {
namespace {

bool has_edge(const PlainGraph& graph, size_t source, size_t target,
              std::optional<double> weight = {}) {
  return std::ranges::any_of(graph.out.at(source), [&](const PlainGraph::Arc& arc) {
    return arc.target == target && arc.weight == weight.value_or(arc.weight);
  });
}

/// The error shows the last edges of a cycle, or all.
void check_shown_cycle(const PlainGraph& graph, const std::string& error) {
  const size_t begin = error.find("order: ");
  REQUIRE(begin != std::string::npos);
  const std::string shown = error.substr(begin + 7, error.find(';') - begin - 7);
  std::vector<size_t> stops;
  for (const std::string& id : split_at_commas(replaced(shown, " -> ", ","))) {
    if (id != "...")
      stops.push_back(std::ranges::lower_bound(graph.ids, std::stoll(id)) - graph.ids.begin());
  }
  REQUIRE(stops.size() >= 2);
  CHECK((shown.starts_with("...") || stops.front() == stops.back()));
  for (size_t i = 1; i < stops.size(); ++i) CHECK(has_edge(graph, stops[i - 1], stops[i]));
}

/// Each row scaled to length 1, and then by `weight`, is added to `sums`.
void add_unit_rows(const std::vector<double>& rows, size_t width, double weight,
                   std::vector<double>& sums) {
  for (size_t first = 0; first < rows.size(); first += width) {
    const double* const row = &rows[first];
    const double length = std::sqrt(std::inner_product(row, row + width, row, 0.0));
    for (size_t i = 0; i < width && length > 0; ++i) sums[first + i] += weight * row[i] / length;
  }
}

}  // namespace

void check_msf(const Trial& trial) {
  const CollectedResult result = trial.run({});
  PlainGraph forest = trial.graph;
  for (auto& arcs : forest.out) arcs.clear();
  size_t strangers = 0;
  for (const RowCells& row : rows_in(result)) {
    strangers += has_edge(trial.graph, row[0], row[1], std::bit_cast<double>(row[2])) ? 0 : 1;
    forest.out[row[0]].push_back({row[1], 1});
  }
  CHECK(strangers == 0);
  CHECK((numbers_of(result, 2) == reference::spanning_weights(trial.graph)));
  CHECK((reference::weak_components(forest) == reference::weak_components(trial.graph)));
  CHECK((result.cells == trial.run_plainly("msf", {}).cells));
}

void check_toposort(const Trial& trial) {
  const auto levels = reference::levels(trial.graph);
  if (levels && !trial.sample.options.undirected) {
    CHECK((numbers_of(trial.run({})) == as_numbers(*levels)));
    return;
  }
  const std::string error = error_of<InputError>([&] { trial.run({}); });
  if (!trial.sample.options.undirected) return check_shown_cycle(trial.graph, error);
  CHECK(error == Having{"needs a directed graph"});
}

void check_similar(const Trial& trial) {
  Random& random = trial.sample.random;
  const SomeSources sources(trial);
  const size_t metric = random.below(3);
  const size_t top = 1 + random.below(6);
  const size_t max_degree = random.below(2) == 0 ? 2 + random.below(10) : SIZE_MAX;
  const auto neighbors = reference::simple_neighbors(trial.graph);
  const auto degree = [&](size_t vertex) { return static_cast<double>(neighbors[vertex].size()); };
  const Settings settings{{"sources", sources.path},
                          {"metric", choice_at("jaccard|cosine|adamic-adar", metric)},
                          {"top", std::to_string(top)},
                          {"max-degree", std::to_string(max_degree)}};
  const CollectedResult result = trial.run(settings);
  const std::vector<RowCells> rows = rows_in(result);
  size_t row = 0;
  for (const size_t vertex : sources.vertices) {
    std::map<size_t, double> scores;
    for (const size_t middle : neighbors[vertex]) {
      for (const size_t other : neighbors[middle]) {
        if (other != vertex && neighbors[middle].size() <= max_degree)
          scores[other] += metric == 2 ? 1 / std::log(degree(middle)) : 1;
      }
    }
    std::vector<double> best;
    for (auto& [other, score] : scores) {
      score /= std::array{degree(vertex) + degree(other) - score,
                          std::sqrt(degree(vertex) * degree(other)), 1.0}[metric];
      best.push_back(score);
    }
    std::ranges::sort(best, std::greater());
    for (size_t i = 0; i < std::min(top, best.size()); ++i, ++row) {
      const auto found = std::bit_cast<double>(rows.at(row)[2]);
      CHECK(rows[row][0] == vertex);
      CHECK(relative_error({found, found}, {best[i], scores.extract(rows[row][1]).mapped()}) <
            1e-12);
    }
  }
  CHECK(row == rows.size());
  CHECK((result.cells == trial.run_plainly("similar", settings).cells));
}

/// The random vectors are the program's own. A run without a hop shows their signs.
void check_fastrp(const Trial& trial) {
  const size_t width = 24 + trial.sample.random.below(9);
  const size_t vertices = trial.graph.ids.size();
  Settings settings{
      {"dimensions", std::to_string(width)}, {"iteration-weights", "0"}, {"self-influence", "0.5"}};
  std::vector<double> hop = vectors_in<float>(trial.run_plainly("fastrp", settings));
  REQUIRE(hop.size() == vertices * width);
  std::vector<double> expected = hop;
  for (double& entry : hop) entry = entry > 0 ? 1 : entry < 0 ? -1 : 0;
  const std::vector<double> totals = reference::out_weights_of(trial.graph);
  for (const double weight : {0.0, 2.0}) {
    const std::vector<double> before = std::exchange(hop, std::vector<double>(hop.size()));
    for (size_t source = 0; source < vertices; ++source) {
      for (const auto& [target, share] : trial.graph.out[source]) {
        for (size_t i = 0; i < width && share > 0; ++i)
          hop[source * width + i] += share / totals[source] * before[target * width + i];
      }
    }
    add_unit_rows(hop, width, weight, expected);
  }
  settings["iteration-weights"] = "0,2";
  CHECK(distance_between(vectors_in<float>(trial.run(settings)), expected) <
        1e-6 * static_cast<double>(expected.size()));
}

}  // namespace windrow::test
