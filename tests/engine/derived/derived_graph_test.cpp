#include "windrow/engine/derived/derived_graph.h"

#include <map>

#include "support/graphs.h"
#include "support/testing.h"
#include "windrow/base/sizes.h"
#include "windrow/engine/derived/turned_edges.h"

namespace windrow::test {
namespace {

/// Between id indexes, sorted.
EdgeList turned_plainly(const PlainGraph& graph, Turn turn) {
  EdgeList edges;
  for (size_t source = 0; source < graph.out.size(); ++source) {
    for (const auto [target, weight] : graph.out[source]) {
      const auto [from, to] = std::pair<int64_t, int64_t>(source, target);
      if (turn != Turn::kReverse) edges.push_back({from, to, weight});
      if (turn != Turn::kUndirect || from != to) edges.push_back({to, from, weight});
    }
  }
  std::ranges::sort(edges);
  if (turn != Turn::kUndirect) return edges;
  std::map<std::pair<int64_t, int64_t>, double> sums;
  for (const TestEdge& edge : std::exchange(edges, {}))
    sums[{edge.source, edge.target}] += edge.weight;
  for (const auto& [ends, sum] : sums) edges.push_back({ends.first, ends.second, sum});
  return edges;
}

/// From edges between vertices, which must be in order.
EdgeList by_id_index(Engine& engine, EdgeList edges) {
  CHECK(std::ranges::is_sorted(
      edges, {}, [](const TestEdge& edge) { return std::pair(edge.source, edge.target); }));
  VertexState<Vertex> id_indexes(engine.vertex_array<Vertex>());
  read_id_indexes(engine, id_indexes);
  for (TestEdge& edge : edges)
    edge = {id_indexes.data()[edge.source], id_indexes.data()[edge.target], edge.weight};
  std::ranges::sort(edges);
  return edges;
}

EdgeList edges_of(Engine& engine, Turn turn, bool weights) {
  const GraphView view = turn == Turn::kReverse    ? GraphView::reversed(engine, weights)
                         : turn == Turn::kUndirect ? GraphView::undirected(engine, weights)
                                                   : GraphView::both_ways(engine, weights);
  EdgeList edges;
  view->lists(weights).fetch({0, engine.vertex_count()}, [&](const AdjacencyList& list) {
    for (size_t i = 0; i < list.targets.size(); ++i)
      edges.push_back({list.source, list.targets[i], list.weight(i)});
  });
  CHECK(view->graph().arcs() == edges.size());
  return by_id_index(engine, edges);
}

EdgeList in_batches(Engine& engine, TurnedEdges<KeyValue>& turned, size_t batch_size) {
  EdgeList edges;
  size_t largest = 0;
  turned.deliver({engine.workers(), batch_size, [](size_t, std::span<const KeyValue>) {},
                  [&](size_t, std::span<const KeyValue> batch) {
                    largest = std::max(largest, batch.size());
                    for (const KeyValue& edge : batch)
                      edges.push_back({source_of(edge), target_of(edge), weight_of(edge)});
                  }});
  CHECK(largest <= batch_size);
  return by_id_index(engine, edges);
}

}  // namespace

TEST_CASE("a turned graph has the right edges, for any window, hub and thread count") {
  const uint64_t seed = GENERATE(seeds(1, 7));
  CAPTURE(seed);
  Random random(seed);
  EdgeList edges = random_edges(random, 1000);
  // A hub whose edges take several batches, and a pair with more repeats than a batch holds.
  for (int64_t i = 0; i < 300; ++i) {
    const int64_t hub = edges[0].source;
    const int64_t other = edges[i < 120 ? 1 : random.below(edges.size())].target;
    edges.push_back(i % 3 == 0 ? TestEdge{hub, other} : TestEdge{other, hub});
  }
  for (TestEdge& edge : edges) edge.weight = static_cast<double>(1 + random.below(9));
  ShardOptions options = random_options(random, edges.size());
  options.undirected = false;
  options.reading.weighted = true;
  options.repeats = seed % 2 == 0 ? Repeats::kKeep : Repeats::kMax;
  const Scratch scratch;
  const auto store = make_store(scratch, as_text(edges, true), options);
  const PlainGraph graph(edges, options);

  for (const Turn turn : {Turn::kReverse, Turn::kUndirect, Turn::kBothWays}) {
    const bool weights = random.below(2) == 0;
    CAPTURE(turn, weights);
    const EdgeList with_weights = turned_plainly(graph, turn);
    EdgeList expected = with_weights;
    for (TestEdge& edge : expected) edge.weight = weights ? edge.weight : 1;
    Workspace workspace(6 * kMiB, 1 + random.below(3));
    // From too little for one shard, where the edges are sorted, to all shards at once.
    for (uint64_t window = 100 + random.below(500); window < 1 * kMiB; window *= 8) {
      CAPTURE(window);
      Engine engine(workspace, *store, {.largest_state = window});
      CHECK((edges_of(engine, turn, weights) == expected));
      const auto turned = TurnedEdges<KeyValue>::plan(engine, turn);
      CHECK((turned || window < 100 * kKiB));
      if (turned) CHECK((in_batches(engine, *turned, 3 + random.below(40)) == with_weights));
    }
  }
}

TEST_CASE("turning a graph in many windows writes no sorted runs") {
  EdgeList edges;
  for (uint64_t i = 0; i < 100000; ++i)
    edges.push_back({static_cast<int64_t>(i % 5000), static_cast<int64_t>(mix(i) % 5000)});
  ShardOptions options;
  options.layout.widest_interval = 100;
  const Scratch scratch;
  const auto store = make_store(scratch, as_text(edges, false), options);
  Workspace workspace(16 * kMiB, 2);
  Engine engine(workspace, *store, {.largest_state = 100 * kKiB});
  const GraphView view = GraphView::undirected(engine, false);
  CHECK(engine.reader().log().scans > 10);
  CHECK(workspace.bytes_written < 3 * view->graph().arcs());
}

}  // namespace windrow::test
