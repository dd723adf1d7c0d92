#include "windrow/engine/models/sliding_windows.h"

#include "support/graphs.h"
#include "support/testing.h"

namespace windrow::test {
namespace {

uint64_t first_edge_value(uint64_t source, uint64_t target, double weight) {
  return mix(source << 32 | target) + static_cast<uint64_t>(weight * 8);
}

/// Stirs all that it sees into all that it may write, so any edge that is stale, lost, misplaced or
/// out of order changes the result.
template <bool kBothWays>
struct Stirrer {
  using Value = uint64_t;
  using EdgeValue = uint64_t;
  using Totals = uint64_t;
  static constexpr bool kWritesInEdges = kBothWays;

  [[nodiscard]] uint64_t init_edge(Vertex source, Vertex target, double weight) const {
    return first_edge_value(source, target, weight);
  }

  void update(psw::Scope<Stirrer>& scope, uint64_t& value) const {
    value += scope.previous;
    for (size_t i = 0; i < scope.in.size(); ++i) value += mix(scope.in[i] + scope.in.neighbor(i));
    for (size_t i = 0; i < scope.out.size(); ++i)
      value += mix(scope.out[i] - scope.out.neighbor(i));
    if constexpr (kBothWays) {
      for (size_t i = 0; i < scope.in.size(); ++i) scope.in[i] ^= value;
    }
    for (size_t i = 0; i < scope.out.size(); ++i) scope.out[i] += value;
    scope.totals += value;
  }
};

/// The same, one vertex after another, on a plain list of edges.
std::vector<uint64_t> stirred(const PlainGraph& graph, const std::vector<Vertex>& vertices,
                              bool both_ways, int iterations) {
  struct Edge {
    Vertex source;
    Vertex target;
    uint64_t value;
  };
  std::deque<Edge> edges;
  std::vector<std::vector<Edge*>> in(vertices.size());
  std::vector<std::vector<Edge*>> out(vertices.size());
  for (size_t v = 0; v < vertices.size(); ++v) {
    for (const auto& arc : graph.out[v]) {
      edges.push_back({vertices[v], vertices[arc.target],
                       first_edge_value(vertices[v], vertices[arc.target], arc.weight)});
      out[vertices[v]].push_back(&edges.back());
      in[vertices[arc.target]].push_back(&edges.back());
    }
  }
  std::vector<uint64_t> values(vertices.size());
  for (uint64_t total = 0; iterations > 0; --iterations) {
    const uint64_t previous = std::exchange(total, 0);
    for (Vertex v = 0; v < values.size(); ++v) {
      values[v] += previous;
      for (const Edge* edge : in[v]) values[v] += mix(edge->value + edge->source);
      for (const Edge* edge : out[v]) values[v] += mix(edge->value - edge->target);
      for (Edge* edge : in[v]) edge->value ^= both_ways ? values[v] : 0;
      for (Edge* edge : out[v]) edge->value += values[v];
      total += values[v];
    }
  }
  std::vector<uint64_t> ordered(vertices.size());
  for (size_t v = 0; v < vertices.size(); ++v) ordered[v] = values[vertices[v]];
  return ordered;
}

}  // namespace

TEST_CASE("sliding windows act as updates one after another, and leave the store as it was") {
  const uint64_t seed = GENERATE(seeds(600, 630));
  CAPTURE(seed);
  const RandomCase graph(seed, 1000);
  const std::string before = exported(*graph.store);
  const bool both_ways = seed % 2 == 0;
  const auto values = both_ways ? psw::run(*graph.engine, Stirrer<true>(), {3}).values
                                : psw::run(*graph.engine, Stirrer<false>(), {3}).values;
  CHECK((by_id(*graph.store, values) ==
         stirred(graph.plain(), vertices_by_id(*graph.store), both_ways, 3)));
  CHECK((exported(*graph.store) == before));
}

}  // namespace windrow::test
