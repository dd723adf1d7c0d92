#include "support/programs.h"
#include "support/references.h"
#include "support/testing.h"
#include "windrow/base/sizes.h"

namespace windrow::test {

TEST_CASE("scc handles a graph so dense that its stack of waiting vertices overflows") {
  EdgeList edges;
  for (int a = 0; a < 300; ++a) {
    for (int b = 0; b < 300; ++b) {
      if (a / 100 <= b / 100 && mix(a * 300 + b) % 3 != 0) edges.push_back({a, b});
    }
  }
  const Scratch scratch;
  const auto store = make_store(scratch, as_text(edges, false));
  Workspace workspace(8 * kMiB, 1);
  Engine engine(workspace, *store);
  CHECK((numbers_of(run_builtin(engine, "scc")) ==
         as_numbers(reference::strong_components({edges, {}}))));
}

TEST_CASE("scc finds long cycles that threads meet in, and that outgrow their stacks") {
  Random random(GENERATE(seeds(1, 7)));
  constexpr int64_t kVertices = 30000;
  EdgeList edges;
  std::vector<double> expected(kVertices);
  // Cycles of any length, each with an edge to the next, whose vertices are spread over all ids.
  const auto id = [](int64_t place) { return place * 7919 % kVertices; };
  for (int64_t first = 0, end = 0; first < kVertices; first = end) {
    end = std::min<int64_t>(first + 1 + random.below(random.below(9) == 0 ? 9000 : 9), kVertices);
    int64_t least = kVertices;
    for (int64_t place = first; place < end; ++place) {
      edges.push_back({id(place), id(place + 1 < end ? place + 1 : first)});
      least = std::min(least, id(place));
    }
    for (int64_t place = first; place < end; ++place)
      expected[id(place)] = static_cast<double>(least);
    if (end < kVertices) edges.push_back({id(first), id(end)});
  }
  const Scratch scratch;
  const auto store = make_store(scratch, as_text(edges, false));
  Workspace workspace(8 * kMiB, 4);
  Engine engine(workspace, *store);
  CHECK((numbers_of(run_builtin(engine, "scc")) == expected));
}

TEST_CASE("triangles tells apart vertices whose numbers have the same low bits") {
  Random random(3);
  EdgeList edges;
  const auto vertex = [&] {
    return static_cast<int64_t>(random.below(3) << 18 | random.below(12));
  };
  while (edges.size() < 400) edges.push_back({vertex(), vertex()});
  ShardOptions options;
  options.order = VertexOrder::kInput;
  options.declared_vertices = (2 << 18) + 12;
  const Scratch scratch;
  const auto store = make_store(scratch, as_text(edges, false), options);
  Workspace workspace(32 * kMiB, 2);
  Engine engine(workspace, *store);
  const PlainGraph graph(edges, {});
  const auto at_linked = [&](const std::string& program) {
    const std::vector<double> all = numbers_of(run_builtin(engine, program));
    std::vector<double> values;
    for (const int64_t id : graph.ids) values.push_back(all[id]);
    return values;
  };
  CHECK(at_linked("triangles") == as_numbers(reference::triangles(graph)));
  CHECK(relative_error(at_linked("lcc"), reference::clustering(graph)) < 1e-12);
}

TEST_CASE("a higher resolution splits communities") {
  EdgeList ring;
  for (int64_t v = 0; v < 400; ++v) ring.push_back({v, (v + 1) % 400});
  const Scratch scratch;
  const auto store = make_store(scratch, as_text(ring, false));
  Workspace workspace(8 * kMiB, 2);
  Engine engine(workspace, *store);
  const auto count = [&](const std::string& resolution) {
    const auto found = run_builtin(engine, "leiden", {{"resolution", resolution}}).cells[0];
    return static_cast<double>(std::set(found.begin(), found.end()).size());
  };
  // A ring of n vertices is best cut into the root of n times the resolution.
  CHECK(std::abs(count("1") - 20) <= 6);
  CHECK(std::abs(count("9") - 60) <= 18);
  CHECK(count("0") == 1);
}

TEST_CASE("the seed decides between Leiden's nearly equal choices") {
  EdgeList edges;
  for (uint64_t i = 0; i < 2000; ++i)
    edges.push_back({static_cast<int64_t>(i % 400), static_cast<int64_t>(mix(i) % 400)});
  const Scratch scratch;
  const auto store = make_store(scratch, as_text(edges, false));
  Workspace workspace(8 * kMiB, 2);
  Engine engine(workspace, *store);
  const auto labels = [&](const std::string& seed) {
    return run_builtin(engine, "leiden", {{"seed", seed}}).cells;
  };
  CHECK((labels("2") == labels("2")));
  CHECK((labels("2") != labels("3")));
}

TEST_CASE("louvain and leiden find the communities that only the weights show") {
  EdgeList edges;
  std::vector<Vertex> planted;
  for (int a = 0; a < 30; ++a) {
    planted.push_back(a % 3);
    for (int b = 0; b < a; ++b) edges.push_back({a, b, a % 3 == b % 3 ? 1 : 0.01});
  }
  const Scratch scratch;
  ShardOptions options;
  options.reading.weighted = true;
  const auto store = make_store(scratch, as_text(edges, true), options);
  Workspace workspace(8 * kMiB, 2);
  Engine engine(workspace, *store);
  CHECK(numbers_of(run_builtin(engine, GENERATE("louvain", "leiden"))) == as_numbers(planted));
}

TEST_CASE("programs finish, with the same results, where one value per vertex exceeds the budget",
          "[large]") {
  const Scratch scratch;
  Random random(12);
  EdgeList edges;
  for (int i = 0; i < 30000; ++i)
    edges.push_back({static_cast<int64_t>(random.below(5000) * 499),
                     static_cast<int64_t>(random.below(5000) * 499)});
  ShardOptions options;
  options.declared_vertices = 2500000;
  const auto store = make_store(scratch, as_text(edges, false), options);
  Workspace little(9900 * kKiB, 2);
  Workspace ample(512 * kMiB, 2);
  const std::map<std::string, Settings> runs{{"pagerank", {{"iterations", "2"}}},
                                             {"bfs", {{"source", "499"}}},
                                             {"sssp", {{"source", "499"}}},
                                             {"wcc", {}},
                                             {"cdlp", {{"iterations", "2"}}}};
  for (const auto& [name, settings] : runs) {
    Engine paged(little, *store);
    Engine resident(ample, *store);
    CHECK(
        (run_builtin(paged, name, settings).cells == run_builtin(resident, name, settings).cells));
    CHECK((paged.reader().log().paged && !resident.reader().log().paged));
  }
}

}  // namespace windrow::test
