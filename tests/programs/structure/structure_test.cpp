#include "support/graphs.h"
#include "support/programs.h"
#include "support/references.h"
#include "support/testing.h"
#include "windrow/base/sizes.h"
#include "windrow/engine/queries/vertex_sets.h"
#include "windrow/programs/structure/subgraph.h"
#include "windrow/storage/store/column.h"
#include "windrow/storage/store/verify.h"

namespace windrow::test {
namespace {

/// What is left of a graph, by the plain rules.
struct PlainPart {
  std::set<int64_t> ids;
  EdgeList edges;

  /// `stays` takes a position in `graph`.
  void keep(const PlainGraph& graph, const std::function<bool(size_t)>& stays) {
    for (size_t vertex = 0; vertex < graph.ids.size(); ++vertex) {
      if (!stays(vertex)) ids.erase(graph.ids[vertex]);
    }
    std::erase_if(edges, [&](const TestEdge& edge) {
      return !ids.contains(edge.source) || !ids.contains(edge.target);
    });
  }

  /// A loop at each vertex keeps those without an edge, and changes no core or component.
  [[nodiscard]] PlainGraph plain() const {
    EdgeList all = edges;
    for (const int64_t id : ids) all.push_back({id, id});
    return {all, {}};
  }
};

}  // namespace

TEST_CASE("a subgraph has what its choices leave, one after the other") {
  const uint64_t seed = GENERATE(seeds(1900, 1948));
  CAPTURE(seed);
  RandomCase sample(seed, 1500);
  const PlainGraph whole = sample.plain();
  PlainPart part{{whole.ids.begin(), whole.ids.end()}, merged_edges(sample.edges, sample.options)};
  const uint64_t choices = 1 + seed % 15;
  SubgraphOptions options;
  options.layout = sample.options.layout;
  std::vector<int64_t> listed;
  if ((choices & 1) != 0 || (choices == 2 && !sample.options.reading.weighted)) {
    part.keep(whole, [&](size_t vertex) {
      if (sample.random.below(5) == 0) return false;
      listed.push_back(static_cast<int64_t>(vertex));
      return true;
    });
    options.vertices = [&](Frontier& set) { add_vertices_at(*sample.engine, listed, set); };
  }
  if ((choices & 2) != 0 && sample.options.reading.weighted) {
    options.min_weight = sample.edges[0].weight / 2;
    std::erase_if(part.edges,
                  [&](const TestEdge& edge) { return edge.weight < options.min_weight; });
  }
  if ((choices & 4) != 0) {
    const std::vector<uint32_t> cores = reference::cores(part.plain());
    options.min_core = cores.empty() ? 0 : cores[sample.random.below(cores.size())];
    part.keep(part.plain(), [&](size_t vertex) { return cores[vertex] >= options.min_core; });
  }
  if ((choices & 8) != 0) {
    options.largest_component = true;
    const std::vector<Vertex> labels = reference::weak_components(part.plain());
    std::vector<size_t> sizes(labels.size());
    for (const Vertex label : labels) ++sizes[label];
    const size_t largest = std::ranges::max_element(sizes) - sizes.begin();
    part.keep(part.plain(), [&](size_t vertex) { return labels[vertex] == largest; });
  }

  subgraph(*sample.engine, options, sample.scratch / "part");
  const Store store(sample.scratch / "part");
  Workspace workspace(32 * kMiB, 2);
  verify(workspace, store);
  std::vector<int64_t> ids(store.manifest().vertices);
  read_column<uint64_t>(workspace, store, StoreFile::kIds, std::span(ids));
  CHECK((ids == std::vector(part.ids.begin(), part.ids.end())));
  EdgeList edges = parse_edges(exported(store));
  std::sort(edges.begin(), edges.end());
  CHECK((edges == part.edges));
}

TEST_CASE("toposort gives the levels of any graph without a cycle") {
  const uint64_t seed = GENERATE(seeds(1950, 1974));
  CAPTURE(seed);
  RandomCase sample(seed);
  const auto rank = [&](int64_t id) { return seed % 2 == 0 ? mix(id) : static_cast<uint64_t>(id); };
  std::erase_if(sample.edges, [](const TestEdge& edge) { return edge.source == edge.target; });
  sample.edges.push_back({0, 1});
  for (TestEdge& edge : sample.edges) {
    if (rank(edge.source) > rank(edge.target)) std::swap(edge.source, edge.target);
  }
  sample.options.undirected = false;
  const Scratch scratch;
  const std::string text = as_text(sample.edges, sample.options.reading.weighted);
  sample.start(sample.random, std::move(*make_store(scratch, text, sample.options)),
               sample.edges.size());
  CHECK((numbers_of(run_builtin(*sample.engine, "toposort")) ==
         as_numbers(reference::levels(sample.plain()).value())));
}

TEST_CASE("betweenness counts more paths than a double holds") {
  // Each diamond doubles the paths, and every third has a third way through it.
  EdgeList edges;
  for (int64_t first = 0; first < int64_t{4} * 1200; first += 4) {
    for (int64_t way = 1; way <= (first % 3 == 0 ? 3 : 2); ++way)
      edges.insert(edges.end(), {{first, first + way, 2}, {first + way, first + 4, 2}});
  }
  ShardOptions options;
  options.undirected = true;
  options.reading.weighted = GENERATE(false, true);
  const Scratch scratch;
  const auto store = make_store(scratch, as_text(edges, options.reading.weighted), options);
  Workspace workspace(32 * kMiB, 2);
  Engine engine(workspace, *store);
  const CollectedResult result =
      run_builtin(engine, "betweenness", {{"sources", scratch.file("sources", "0\n2\n")}});
  CHECK(distance_between(numbers_of(result), reference::betweenness({edges, options}, {0, 2})) <
        1e-6);
}

}  // namespace windrow::test
