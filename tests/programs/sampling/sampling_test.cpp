#include "support/graphs.h"
#include "support/shell.h"
#include "support/testing.h"
#include "windrow/programs/sampling/subgraphs.h"
#include "windrow/programs/sampling/walks.h"

namespace windrow::test {
namespace {

std::vector<Vertex> walks_on(Engine& engine, const Sources& sources, const WalkOptions& options) {
  std::vector<Vertex> paths;
  random_walks(
      engine, OutWeights(engine, "a test"), VertexTable::id_indexes(engine), sources, options,
      [&](std::span<const Vertex> some) { paths.insert(paths.end(), some.begin(), some.end()); });
  return paths;
}

using ArcSet = std::multiset<std::pair<size_t, double>>;

ArcSet arcs_of(const PlainGraph& graph, size_t id_index) {
  ArcSet arcs;
  for (const auto& arc : graph.out[id_index]) arcs.emplace(arc.target, arc.weight);
  return arcs;
}

/// `id_index_of` names the targets of the list.
template <class IdIndexOf>
ArcSet arcs_of(const EdgeLists& lists, size_t list, const IdIndexOf& id_index_of) {
  ArcSet arcs;
  for (uint64_t i = lists.offsets[list]; i < lists.offsets[list + 1]; ++i)
    arcs.emplace(id_index_of(lists.targets[i]), lists.weights.empty() ? 1 : lists.weights[i]);
  return arcs;
}

/// Within five standard deviations.
bool is_likely(double count, double trials, double chance) {
  return std::abs(count - trials * chance) <= 5 * std::sqrt(trials * chance * (1 - chance));
}

}  // namespace

TEST_CASE("walks follow edges, stop only at sinks, and depend on the seed alone") {
  const uint64_t seed = GENERATE(seeds(3000, 3020));
  CAPTURE(seed);
  RandomCase graph(seed, 1500);
  const PlainGraph plain = graph.plain();
  WalkOptions options{.length = 6,
                      .walks = 2,
                      .p = seed % 2 == 0 ? 1 : 30.0,
                      .q = seed % 2 == 0 ? 1 : 0.5,
                      .seed = seed};
  const auto paths = walks_on(*graph.engine, Sources::all(*graph.engine), options);
  REQUIRE(paths.size() == 2 * 7 * plain.ids.size());
  size_t wrong = 0;
  for (size_t i = 0; i < paths.size(); ++i) {
    if (i % 7 == 0) {
      wrong += paths[i] != i / 7 % plain.ids.size() ? 1 : 0;
      continue;
    }
    bool moves = false;
    bool follows = false;
    for (const auto& arc :
         paths[i - 1] == kNoVertex ? std::span<const PlainGraph::Arc>() : plain.out[paths[i - 1]]) {
      moves = moves || arc.weight > 0;
      follows = follows || (arc.weight > 0 && arc.target == paths[i]);
    }
    wrong += (paths[i] == kNoVertex ? moves : !follows) ? 1 : 0;
  }
  CHECK(wrong == 0);
  Workspace ample(64 << 20, 1);
  Engine other(ample, *graph.store);
  CHECK((walks_on(other, Sources::all(other), options) == paths));
}

TEST_CASE("a step is as likely as its weight and node2vec's bias say") {
  const bool weighted = GENERATE(false, true);
  const auto [p, q] = GENERATE(table<double, double>({{1, 1}, {0.5, 4}, {3, 0.25}, {1e4, 2e4}}));
  CAPTURE(weighted, p, q);
  // All walks go 0 to 1 or 2 first. From 1: back to 0, to 2, which 0 has an edge to, or further.
  const Scratch scratch;
  ShardOptions options;
  options.reading.weighted = weighted;
  options.layout.block_size = 2;
  const std::string link = p > 100 ? "" : "0 2 1\n";
  const auto store =
      make_store(scratch, "0 1 1\n" + link + "1 0 2\n1 2 3\n1 3 0\n1 4 1\n1 5 4\n", options);
  Workspace workspace(16 << 20, 2);
  Engine engine(workspace, *store);
  const auto paths = walks_on(engine, Sources::of({engine.vertex_named("0")}),
                              {.length = 2, .walks = 6000, .p = p, .q = q});
  std::array<double, 6> counts{};
  double trials = 0;
  for (size_t i = 0; i < paths.size(); i += 3) {
    if (paths[i + 1] == 1) ++counts.at(paths[i + 2]), ++trials;
  }
  CHECK(is_likely(trials, 6000, link.empty() ? 1 : 0.5));
  std::array<double, 6> shares{1 / p, 0, link.empty() ? 1 / q : 1, 1 / q, 1 / q, 1 / q};
  double total = 0;
  for (size_t v = 0; v < 6; ++v)
    total += shares[v] *= weighted ? std::array{2, 0, 3, 0, 1, 4}[v] : 1;
  for (size_t v = 0; v < 6; ++v) CHECK(is_likely(counts[v], trials, shares[v] / total));
}

TEST_CASE("a step through a hub has node2vec's bias, and does not read the hub's list") {
  const bool weighted = GENERATE(false, true);
  const auto [p, q] = GENERATE(table<double, double>({{1, 1}, {1e-4, 1}, {1e-4, 1e4}, {2, 1e5}}));
  CAPTURE(weighted, p, q);
  // The hub is 0. Its leaves 1 and 2 are linked, and the even leaves weigh 3.
  constexpr int kLeaves = 40000;
  EdgeList edges{{1, 2, 1e-9}};
  for (int leaf = 1; leaf <= kLeaves; ++leaf) edges.push_back({0, leaf, leaf % 2 == 0 ? 3.0 : 1.0});
  const Scratch scratch;
  ShardOptions options;
  options.reading.weighted = weighted;
  options.undirected = true;
  const auto store = make_store(scratch, as_text(edges, weighted), options);
  Workspace workspace(16 << 20, 1);
  Engine engine(workspace, *store, {.io = {.cache = 0}});
  const Sources start = Sources::of({engine.vertex_named("1")});
  const auto paths = walks_on(engine, start, {.length = 2, .walks = 2000, .p = p, .q = q});
  const double even = weighted ? 3 : 1;
  const std::array shares{1 / p, even, (kLeaves - 2) / 2.0 / q, even * (kLeaves - 2) / 2 / q};
  std::array<double, 4> counts{};
  for (size_t i = 0; i < paths.size(); i += 3) {
    if (paths[i + 1] == 0) ++counts.at(paths[i + 2] <= 2 ? paths[i + 2] - 1 : 3 - paths[i + 2] % 2);
  }
  const auto sum = [](const auto& four) { return four[0] + four[1] + four[2] + four[3]; };
  for (size_t kind = 0; kind < 4; ++kind)
    CHECK(std::abs(counts[kind] / sum(counts) - shares[kind] / sum(shares)) < 0.06);

  // One walk asks the index, where many together read the list. Both must give the same.
  const uint64_t before = workspace.bytes_read;
  const auto alone = walks_on(engine, start, {.length = 200, .p = 1, .q = 1});
  CHECK(workspace.bytes_read - before < 100 * kLeaves);  // The list has over a byte for each leaf.
  const auto together = walks_on(engine, start, {.length = 200, .walks = 100, .p = 1, .q = 1});
  CHECK(std::equal(alone.begin(), alone.end(), together.begin()));
}

TEST_CASE("neighbours, samples and subgraphs are edges of the graph, in the order that was asked") {
  const uint64_t seed = GENERATE(seeds(3100, 3120));
  CAPTURE(seed);
  RandomCase graph(seed, 2500);
  const PlainGraph plain = graph.plain();
  if (plain.ids.empty()) return;
  Engine& engine = *graph.engine;
  const auto id_indexes = load_id_indexes(engine);
  const auto id_index_of = [&](Vertex vertex) { return id_indexes[vertex]; };
  std::vector<Vertex> asked(400);
  for (Vertex& vertex : asked)
    vertex = static_cast<Vertex>(graph.random.below(1 + graph.random.below(plain.ids.size())));
  const FanOut fan_out{seed % 3 == 0 ? 70U : 3U, seed % 2 == 0};
  const EdgeLists all = neighbors(engine, asked);
  const EdgeLists some = sample_neighbors(engine, VertexTable::degrees(engine), asked, fan_out);
  size_t wrong = 0;
  for (size_t i = 0; i < asked.size(); ++i) {
    ArcSet expected = arcs_of(plain, id_indexes[asked[i]]);
    wrong += arcs_of(all, i, id_index_of) != expected ? 1 : 0;
    if (fan_out.by_weight) std::erase_if(expected, [](const auto& arc) { return arc.second == 0; });
    const ArcSet sample = arcs_of(some, i, id_index_of);
    wrong += sample.size() != std::min<size_t>(expected.size(), fan_out.count) ||
                     !std::includes(expected.begin(), expected.end(), sample.begin(), sample.end())
                 ? 1
                 : 0;
  }

  Ppr ppr(engine);
  asked.resize(6);
  const RootedSubgraphs found = shadow_subgraphs(engine, ppr, VertexTable::vertices(engine), asked,
                                                 {.epsilon = 1e-4, .top = 20});
  for (size_t i = 0; i < asked.size(); ++i) {
    const auto members = found.members.of(i);
    const std::set<size_t> inside(members.begin(), members.end());
    wrong +=
        members[0] != id_indexes[asked[i]] || inside.size() != members.size() || members.size() > 21
            ? 1
            : 0;
    for (size_t j = 0; j < members.size(); ++j) {
      ArcSet expected = arcs_of(plain, members[j]);
      std::erase_if(expected, [&](const auto& arc) { return !inside.contains(arc.first); });
      wrong += arcs_of(found.edges, found.members.offsets[i] + j,
                       [&](Vertex position) { return members[position]; }) != expected
                   ? 1
                   : 0;
    }
  }
  CHECK(wrong == 0);
}

TEST_CASE("every neighbour is sampled as often as it should be") {
  const Scratch scratch;
  ShardOptions options;
  options.reading.weighted = true;
  options.layout.block_size = 3;
  const auto store = make_store(scratch, "0 1 1\n0 2 2\n0 3 3\n0 4 4\n", options);
  Workspace workspace(16 << 20, 2);
  Engine engine(workspace, *store);
  const auto id_indexes = load_id_indexes(engine);
  const bool by_weight = GENERATE(false, true);
  const EdgeLists lists =
      sample_neighbors(engine, VertexTable::degrees(engine),
                       std::vector(5000, engine.vertex_named("0")), {2, by_weight});
  std::array<double, 5> counts{};
  for (const Vertex target : lists.targets) ++counts.at(id_indexes[target]);
  for (int v = 1; v <= 4; ++v) {
    double chance = v / 10.0;  // Drawn first, or after some other.
    for (int other = 1; other <= 4; ++other)
      chance += other == v ? 0 : other / 10.0 * v / (10 - other);
    CHECK(is_likely(counts[v], 5000, by_weight ? chance : 0.5));
  }
}

TEST_CASE("queries print ids on the command line") {
  const auto output = [](const std::string& command) {
    const Outcome outcome = run_script(
        Scratch(),
        R"(printf 'a b\nb c\n' >t; printf '30 20\n20 -1\n' >n; printf 'id\nb\na\n' >s; windrow run )" +
            command);
    return outcome.status == 0 ? outcome.out : outcome.err;
  };
  CHECK(output("walk t --length 2") == "step0\tstep1\tstep2\na\tb\tc\nb\tc\nc\n");
  CHECK(output("walk n --source 20 --length 2 --walks 2") ==
        "step0\tstep1\tstep2\n20\t-1\n20\t-1\n");
  CHECK(output("walk n --source 20 --length 2 -o w.npy; head -c 80 w.npy | grep -ao '(1, 3)'; tail "
               "-c 24 w.npy | od -An -td8 | xargs") == "(1, 3)\n1 0 -1\n");
  CHECK(output("ppr t --sources s --top 1 --alpha 1") ==
        "source\tvertex\tscore\nb\tb\t1\na\ta\t1\n");
  CHECK(output("ppr n --all --alpha 0.5 --epsilon 1e-12 | awk 'NR > 1 {printf \"%s %s %.4f,\", $1, "
               "$2, $3}'") ==
        "-1 -1 1.0000,20 -1 0.3333,20 20 0.6667,30 -1 0.1429,30 20 0.2857,30 30 0.5714,");
  CHECK(output("ppr n --all -o p.npy; grep -ao '( *6,)' p.npy | tr -d ' '") == "(6,)\n");
  CHECK(output("ppr t --seeds <(printf 'a,1\\nc,3\\n') --alpha 1") ==
        "vertex\tscore\na\t0.25\nc\t0.75\n");
  CHECK(output("sample t --source a --fanouts 5,5") ==
        "root\thop\tsource\ttarget\na\t1\ta\tb\na\t2\tb\tc\n");
  CHECK(output("shadow t --source a --top 2") == "root\tsource\ttarget\na\ta\tb\n");
  CHECK(output("line t --dimensions 2 | cut -f 1") == "vertex\na\nb\nc\n");
  CHECK(output("ppr t") == Having{"pass one of --source, --sources"});
  CHECK(output("ppr t --all --alpha 0") == Having{"--alpha must be above 0"});
  CHECK(output("ppr t --seeds <(echo a -1)") == Having{"none may be negative"});
  CHECK(output("walk t --sources <(echo x)") == Having{":1: the graph has no vertex \"x\""});
}

}  // namespace windrow::test
