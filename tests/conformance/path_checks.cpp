#include "conformance/trial.h"
#include "support/references.h"
#include "support/testing.h"

namespace windrow::test {
namespace {

/// What a search was asked, and must find.
struct PlainSearch {
  const PlainGraph& graph;
  bool weighted;
  std::vector<size_t> sources;
  std::vector<double> distances;

  [[nodiscard]] bool starts_at(size_t vertex) const {
    return std::ranges::count(sources, vertex) > 0;
  }
  [[nodiscard]] bool is_step(size_t from, size_t to) const {
    return std::ranges::any_of(graph.out.at(from), [&](const PlainGraph::Arc& arc) {
      return arc.target == to && distances[from] + (weighted ? arc.weight : 1) == distances[to];
    });
  }
};

void check_tree(const PlainSearch& search, const std::vector<uint64_t>& before) {
  std::vector<bool> is_rooted(before.size());
  size_t wrong = 0;
  for (size_t vertex = 0; vertex < before.size(); ++vertex) {
    if (search.starts_at(vertex) || search.distances[vertex] == HUGE_VAL) {
      wrong += before[vertex] != kNoCell ? 1 : 0;
      continue;
    }
    wrong += search.is_step(before[vertex], vertex) ? 0 : 1;
    size_t steps = 0;
    for (size_t at = vertex; !is_rooted[at] && !search.starts_at(at) && ++steps <= before.size();)
      at = before.at(at);
    is_rooted[vertex] = steps < before.size();
    wrong += is_rooted[vertex] ? 0 : 1;
  }
  CHECK(wrong == 0);
}

void check_route(const Trial& trial, const PlainSearch& search, const std::vector<uint64_t>& before,
                 Settings settings) {
  size_t target = trial.any_vertex();
  for (int i = 0; i < 3 && search.distances[target] == HUGE_VAL; ++i) target = trial.any_vertex();
  std::vector<RowCells> expected;
  for (uint64_t at = target; at != kNoCell && search.distances[at] < HUGE_VAL; at = before[at])
    expected.push_back({at, std::bit_cast<uint64_t>(search.distances[at])});
  std::ranges::reverse(expected);
  settings["target"] = trial.id_of(target);
  CHECK((rows_in(trial.run(settings)) == expected));
}

}  // namespace

template <bool kWeighted>
void check_search(const Trial& trial) {
  Random& random = trial.sample.random;
  const SomeSources several(trial);
  const bool from_one = random.below(3) > 0;
  Settings settings{from_one ? Settings::value_type{"source", trial.id_of(several.vertices[0])}
                             : Settings::value_type{"sources", several.path}};
  PlainSearch search{trial.graph, kWeighted, several.vertices,
                     std::vector(trial.graph.ids.size(), HUGE_VAL)};
  if (from_one) search.sources.resize(1);
  for (const size_t source : search.sources) {
    std::ranges::transform(search.distances, reference::distances(trial.graph, source, kWeighted),
                           search.distances.begin(), std::ranges::min);
  }
  if (const double limit = search.distances[trial.any_vertex()];
      random.below(3) == 0 && limit < HUGE_VAL) {
    settings["max-distance"] = fmt::format("{}", limit);
    std::ranges::replace_if(
        search.distances, [&](double far) { return far > limit; }, HUGE_VAL);
  }
  if (trial.on_ranks) {
    CHECK((numbers_of(trial.run(settings)) == search.distances));
    return;
  }
  Settings with_tree = settings;
  with_tree["predecessors"] = "";
  const CollectedResult tree = trial.run(with_tree);
  REQUIRE((numbers_of(tree) == search.distances));
  check_tree(search, tree.cells.at(1));
  check_route(trial, search, tree.cells[1], settings);
}

template void check_search<false>(const Trial&);
template void check_search<true>(const Trial&);

}  // namespace windrow::test
