#include "support/references.h"
#include "support/shell.h"
#include "support/testing.h"
#include "windrow/base/sizes.h"
#include "windrow/programs/bfs.h"
#include "windrow/programs/cdlp.h"
#include "windrow/programs/common_neighbors.h"
#include "windrow/programs/kcore.h"
#include "windrow/programs/louvain.h"
#include "windrow/programs/pagerank.h"
#include "windrow/programs/scc.h"
#include "windrow/programs/sssp.h"
#include "windrow/programs/triangles.h"
#include "windrow/programs/wcc.h"

namespace windrow::test {

TEST_CASE("bfs and sssp equal Dijkstra's distances") {
  const uint64_t seed = GENERATE(seeds(700, 740));
  CAPTURE(seed);
  RandomCase graph(seed, seed % 8 == 0 ? 20000 : 2500);
  const PlainGraph plain = graph.plain();
  const size_t source = graph.random.below(plain.ids.size());
  const Vertex vertex = graph.engine->vertex_named(std::to_string(plain.ids[source]));
  std::vector<double> hops;
  for (const Depth depth : by_id(*graph.store, bfs(*graph.engine, vertex)))
    hops.push_back(depth == kUnreached ? HUGE_VAL : depth);
  CHECK((hops == reference::distances(plain, source, false)));
  CHECK((by_id(*graph.store, sssp(*graph.engine, vertex)) ==
         reference::distances(plain, source, true)));
}

TEST_CASE("wcc and scc equal the components that plain searches find") {
  const uint64_t seed = GENERATE(seeds(740, 790));
  CAPTURE(seed);
  const RandomCase graph(seed, seed % 8 == 0 ? 6000 : 1000);
  CHECK((by_id(*graph.store, wcc(*graph.engine)) == reference::weak_components(graph.plain())));
  CHECK((by_id(*graph.store, scc(*graph.engine)) == reference::strong_components(graph.plain())));
}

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
  CHECK((by_id(*store, scc(engine)) == reference::strong_components({edges, {}})));
}

TEST_CASE("cdlp equals plain label propagation") {
  const uint64_t seed = GENERATE(seeds(800, 830));
  CAPTURE(seed);
  const RandomCase graph(seed, 2000);
  const int iterations = static_cast<int>(seed % 2 == 0 ? seed % 9 : 20 + seed % 3);
  CHECK((by_id(*graph.store, cdlp(*graph.engine, iterations)) ==
         reference::propagated_labels(graph.plain(), !graph.options.undirected, iterations)));
}

TEST_CASE("kcore, triangles and lcc equal their definitions") {
  const uint64_t seed = GENERATE(seeds(830, 865));
  CAPTURE(seed);
  const RandomCase graph(seed);
  const PlainGraph plain = graph.plain();
  CHECK((by_id(*graph.store, kcore(*graph.engine)) == reference::cores(plain)));
  CHECK((by_id(*graph.store, triangles(*graph.engine).counts) == reference::triangles(plain)));
  CHECK(relative_error(by_id(*graph.store, lcc(*graph.engine)), reference::clustering(plain)) <
        1e-14);
}

TEST_CASE("louvain reports its partition's modularity, the same for any threads and budget") {
  const uint64_t seed = GENERATE(seeds(870, 895));
  CAPTURE(seed);
  const RandomCase graph(seed);
  const Communities found = louvain(*graph.engine);
  const std::vector<Vertex> labels = by_id(*graph.store, found.labels);
  CHECK(std::abs(found.modularity - reference::modularity(graph.plain(), graph.options, labels)) <
        1e-9);
  Workspace alone(64 * kMiB, 1);
  Engine other(alone, *graph.store);
  CHECK((by_id(*graph.store, louvain(other).labels) == labels));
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
  CHECK(by_id(*store, louvain(engine).labels) == planted);
}

TEST_CASE("common neighbours equal set intersections, for listed pairs and for every edge") {
  const uint64_t seed = GENERATE(seeds(900, 920));
  CAPTURE(seed);
  RandomCase graph(seed, 2500);
  const PlainGraph plain = graph.plain();
  const auto neighbors = reference::simple_neighbors(plain);
  const auto position = [&](int64_t id) {
    return std::lower_bound(plain.ids.begin(), plain.ids.end(), id) - plain.ids.begin();
  };
  EdgeList pairs = merged_edges(graph.edges, graph.options);
  const bool listed = seed % 2 == 0;
  if (listed) {
    for (TestEdge& pair : pairs) pair.source = plain.ids[graph.random.below(plain.ids.size())];
    std::reverse(pairs.begin(), pairs.end());
  }
  OutputFile output(*graph.workspace, graph.scratch / "result");
  PairTable table(*graph.workspace, *graph.store, TableFormat::kTsv, std::nullopt, output);
  common_neighbors(
      *graph.engine,
      listed ? pairs_in(*graph.engine,
                        {graph.scratch.file("pairs", as_text(pairs, false)), {.header = false}})
             : nullptr,
      table);
  output.commit();

  const auto rows = rows_of(read_file(graph.scratch / "result"));
  REQUIRE(rows.size() == pairs.size());
  size_t wrong = 0;
  for (size_t i = 0; i < rows.size(); ++i) {
    const auto& a = neighbors[position(pairs[i].source)];
    const auto& b = neighbors[position(pairs[i].target)];
    size_t common = 0;
    for (const size_t v : a.size() < b.size() ? a : b)
      common += (a.size() < b.size() ? b : a).count(v);
    const double jaccard = common == 0 ? 0
                                       : static_cast<double>(common) /
                                             static_cast<double>(a.size() + b.size() - common);
    const bool right = std::stoll(rows[i][0]) == pairs[i].source &&
                       std::stoll(rows[i][1]) == pairs[i].target &&
                       std::stoull(rows[i][2]) == common && std::stod(rows[i][3]) == jaccard;
    wrong += right ? 0 : 1;
  }
  CHECK(wrong == 0);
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
  const auto agree = [&](const auto& program) {
    Engine paged(little, *store);
    Engine resident(ample, *store);
    const auto found = program(paged);
    const auto expected = program(resident);
    CHECK((!found.in_memory() && expected.in_memory()));
    CHECK(resident.for_each_vertex([](Vertex, auto a, auto b) { return a != b ? 1 : 0; }, found,
                                   expected) == 0);
  };
  agree([](Engine& engine) { return pagerank(engine, {.iterations = 2}).ranks; });
  agree([](Engine& engine) { return bfs(engine, 499); });
  agree([](Engine& engine) { return sssp(engine, 499); });
  agree([](Engine& engine) { return wcc(engine); });
  agree([](Engine& engine) { return cdlp(engine, 2); });
}

}  // namespace windrow::test
