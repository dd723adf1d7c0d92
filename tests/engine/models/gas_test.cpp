#include "windrow/engine/models/gas.h"

#include <thread>

#include "support/gas_distances.h"
#include "support/references.h"
#include "support/testing.h"
#include "windrow/base/sizes.h"

namespace windrow::test {
namespace {

/// Each update adds 1 to each out-neighbour, slowly enough to lose a race.
struct SlowCounter {
  using Value = int;
  using Sum = int;

  static void increment(int& value) {
    const int before = std::atomic_ref(value).load();
    std::this_thread::sleep_for(std::chrono::microseconds(30));
    std::atomic_ref(value).store(before + 1);
  }

  int init(gas::Site /*site*/, gas::Round<>& /*round*/) const { return 0; }
  void gather(int& /*sum*/, int /*neighbor*/, double /*weight*/) const {}
  gas::Signal apply(gas::Site /*site*/, int& /*value*/, int /*sum*/,
                    gas::Round<>& /*round*/) const {
    return {};
  }
  void scatter(int /*value*/, int& neighbor, double /*weight*/) const { increment(neighbor); }
};

/// Counts the updates that ran beside one of the same vertex, and beside one of a neighbour.
struct OverlapWatcher {
  using Value = std::array<uint64_t, 32>;  // All equal, unless a read was torn.
  using Sum = int;

  struct Record {
    std::vector<std::vector<Vertex>> neighbors;
    std::vector<std::atomic<int>> running;
    std::atomic<int> same = 0;
    std::atomic<int> adjacent = 0;
    std::atomic<int> torn = 0;
  };
  Record* record;

  Value init(gas::Site /*site*/, gas::Round<>& /*round*/) const { return {}; }
  void gather(int& /*sum*/, const Value& neighbor, double /*weight*/) const {
    record->torn += neighbor[0] != neighbor[31] ? 1 : 0;
  }

  gas::Signal apply(gas::Site site, Value& value, int /*sum*/, gas::Round<>& /*round*/) const {
    record->same += record->running[site.vertex]++;
    ++value[0];
    std::this_thread::sleep_for(std::chrono::microseconds(200));
    value[31] = value[0];
    for (const Vertex other : record->neighbors[site.vertex])
      record->adjacent += record->running[other];
    --record->running[site.vertex];
    return {.self = true, .neighbors = true};
  }
};

}  // namespace

TEST_CASE("a gather-apply-scatter program finds shortest paths under every schedule") {
  const uint64_t seed = GENERATE(seeds(400, 424));
  CAPTURE(seed);
  const RandomCase graph(seed, 1200);
  std::atomic<uint64_t> improvements = 0;
  const size_t source = seed % graph.store->manifest().vertices;
  const GasDistances program{vertices_by_id(*graph.store)[source], &improvements};
  const auto result =
      gas::run(*graph.engine, program,
               {static_cast<gas::Schedule>(seed % 3), static_cast<gas::Consistency>(seed / 3 % 3)});
  CHECK(by_id(*graph.store, result.values) == reference::distances(graph.plain(), source, true));
}

TEST_CASE("an asynchronous sweep sees the latest values, and a synchronous round does not") {
  const Scratch scratch;
  const auto path = make_store(scratch, "0 1\n1 2\n2 3\n3 4\n");
  Workspace workspace(8 * kMiB, 1);
  Engine engine(workspace, *path);
  std::atomic<uint64_t> improvements = 0;
  const GasDistances program{0, &improvements};
  CHECK(gas::run(engine, program, {.schedule = gas::Schedule::kAsynchronous, .most_rounds = 1})
            .totals == 5);
  CHECK(gas::run(engine, program, {.most_rounds = 1}).totals == 1);
  CHECK(gas::run(engine, program).rounds == 5);
}

TEST_CASE("the priority schedule serves the most urgent signal first") {
  // Vertex 2 improves twice unless the nearer, longer route over 6 is served first.
  const Scratch scratch;
  ShardOptions options;
  options.reading.weighted = true;
  const auto store =
      make_store(scratch, "9 5 5\n9 6 1\n5 1 1\n6 3 1\n1 2 1\n3 4 1\n4 2 1\n", options);
  Workspace workspace(8 * kMiB, 1);
  Engine engine(workspace, *store);
  std::atomic<uint64_t> improvements = 0;
  const GasDistances program{engine.vertex_named("9"), &improvements};
  gas::run(engine, program, {gas::Schedule::kAsynchronous});
  CHECK(improvements.exchange(0) > 7);

  VertexQueue queue(engine);
  for (const auto& [vertex, priority] :
       {std::pair(3, 1.0F), {1, 5.0F}, {4, 2.0F}, {3, 9.0F}, {1, 0.0F}, {0, 3.0F}})
    queue.push(vertex, priority);
  std::vector<Vertex> order;
  while (!queue.empty()) order.push_back(queue.pop());
  CHECK(order == std::vector<Vertex>{3, 1, 0, 4});
  gas::run(engine, program, {gas::Schedule::kPriority});
  CHECK(improvements == 7);
}

TEST_CASE("vertex consistency keeps values whole, and edge consistency keeps neighbours apart") {
  constexpr Vertex kVertices = 48;
  OverlapWatcher::Record record{std::vector<std::vector<Vertex>>(kVertices),
                                std::vector<std::atomic<int>>(kVertices)};
  EdgeList edges;
  for (Vertex a = 0; a < kVertices; ++a) {
    for (Vertex b = 0; b < a; ++b) {
      if (mix(a * kVertices + b) % 2 == 0) continue;
      edges.push_back({a, b});
      record.neighbors[a].push_back(b);
      record.neighbors[b].push_back(a);
    }
  }
  const Scratch scratch;
  const auto store = make_store(scratch, as_text(edges, false));
  Workspace workspace(8 * kMiB, 4);
  Engine engine(workspace, *store);
  const auto consistency =
      GENERATE(gas::Consistency::kVertex, gas::Consistency::kEdge, gas::Consistency::kFull);
  gas::run(engine, OverlapWatcher{&record},
           {GENERATE(gas::Schedule::kAsynchronous, gas::Schedule::kPriority), consistency, 10});
  CHECK(record.same == 0);
  CHECK(record.torn == 0);
  // That neighbours do overlap under vertex consistency shows that the watcher can see it.
  CHECK((record.adjacent > 0) == (consistency == gas::Consistency::kVertex));
}

TEST_CASE("full consistency lets updates change shared neighbours without losing a change") {
  // No two leaves are adjacent, so edge consistency would let them all run at once.
  EdgeList edges;
  for (int leaf = 3; leaf < 203; ++leaf) edges.push_back({leaf, leaf % 3});
  const Scratch scratch;
  const auto store = make_store(scratch, as_text(edges, false));
  Workspace workspace(8 * kMiB, 4);
  Engine engine(workspace, *store);
  const auto counts =
      by_id(*store,
            gas::run(engine, SlowCounter(), {gas::Schedule::kAsynchronous, gas::Consistency::kFull})
                .values);
  CHECK(std::vector(counts.begin(), counts.begin() + 4) == std::vector{67, 67, 66, 0});
  CHECK_THROWS_AS(
      gas::run(engine, SlowCounter(), {gas::Schedule::kAsynchronous, gas::Consistency::kEdge}),
      UsageError);
}

}  // namespace windrow::test
