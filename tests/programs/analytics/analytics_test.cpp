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

TEST_CASE("louvain finds the communities that only the weights show") {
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
  CHECK(numbers_of(run_builtin(engine, "louvain")) == as_numbers(planted));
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
