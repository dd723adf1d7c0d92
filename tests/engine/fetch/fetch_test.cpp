#include "support/graphs.h"
#include "support/testing.h"
#include "windrow/base/error.h"
#include "windrow/base/sizes.h"
#include "windrow/engine/models/traversal.h"
#include "windrow/programs/paths/distances.h"

namespace windrow::test {
namespace {

std::unique_ptr<Store> grid_store(const Scratch& scratch, int rows, int columns) {
  EdgeList edges;
  for (int64_t v = 0; v < int64_t{rows} * columns; ++v) {
    if ((v + 1) % columns != 0) edges.push_back({v, v + 1});
    if (v >= columns) edges.push_back({v - columns, v});
  }
  ShardOptions options;
  options.undirected = true;
  return make_store(scratch, as_text(edges, false), options);
}

}  // namespace

TEST_CASE("fetch gives each vertex of any batch its out-edges, cached or not") {
  const uint64_t seed = GENERATE(seeds(300, 330));
  CAPTURE(seed);
  RandomCase graph(seed, seed % 5 == 0 ? 60000 : 3000);
  const PlainGraph plain = graph.plain();
  const std::vector<Vertex> vertices = vertices_by_id(*graph.store);
  std::vector<EdgeList> expected(vertices.size());
  for (size_t v = 0; v < vertices.size(); ++v) {
    for (const auto& arc : plain.out[v])
      expected[vertices[v]].push_back({0, vertices[arc.target], arc.weight});
    std::sort(expected[vertices[v]].begin(), expected[vertices[v]].end());
  }
  AdjacencyLists& lists = graph.engine->lists(true);
  for (const uint64_t one_in : {50, 1, 7, 2}) {
    Frontier wanted = graph.engine->frontier();
    for (const Vertex vertex : vertices) {
      if (graph.random.below(one_in) == 0) wanted.add(vertex);
    }
    std::vector<EdgeList> found(vertices.size());
    std::vector<int> ends(vertices.size());
    const auto keep = [&](const AdjacencyList& list) {
      for (size_t i = 0; i < list.targets.size(); ++i)
        found[list.source].push_back({ends[list.source], list.targets[i], list.weight(i)});
      ends[list.source] += list.last ? 1 : 0;
    };
    if (graph.random.below(2) == 0) {
      lists.fetch(wanted, keep);
    } else {
      lists.sweep([&](size_t, const AdjacencyList& list) { keep(list); }, &wanted);
    }
    const uint64_t longest = lists.longest_list();
    size_t wrong = 0;
    for (Vertex v = 0; v < vertices.size(); ++v) {
      std::sort(found[v].begin(), found[v].end());
      const bool right =
          wanted.contains(v) ? found[v] == expected[v] && ends[v] == 1 : ends[v] == 0;
      wrong += right && expected[v].size() <= longest ? 0 : 1;
    }
    CHECK(wrong == 0);
  }
}

TEST_CASE("a fetch reads only the blocks that it needs, once, and reports damage") {
  const Scratch scratch;
  const auto store = grid_store(scratch, 300, 300);
  Workspace workspace(32 * kMiB, 1);
  Engine engine(workspace, *store);
  ListReader& reader = engine.lists().reader();
  const auto cost_of = [&](const std::vector<Vertex>& batch) {
    const uint64_t before = workspace.bytes_read;
    reader.read(batch, [](const AdjacencyList&) {});
    return workspace.bytes_read - before;
  };
  const uint64_t first = cost_of({10, 11, 45000, 89999});
  CHECK((first > 0 && first < 48 * kKiB));
  CHECK(cost_of({12, 45000}) == 0);

  const std::string path = store->file(StoreFile::kLists).file().name();
  std::string bytes = read_file(path);
  bytes[bytes.size() / 4] ^= 1;
  write_file(path, bytes);
  CHECK(error_of<StoreError>([&] { engine.lists().sweep([](size_t, const AdjacencyList&) {}); }) ==
        Having{"checksum"});
  CHECK(cost_of({80000}) > 0);
}

TEST_CASE(
    "thousands of levels on a long thin graph cost no scan, and one read of the adjacency lists") {
  const Scratch scratch;
  const auto store = grid_store(scratch, 5000, 10);
  Workspace workspace(32 * kMiB, 2);
  Engine engine(workspace, *store);
  CHECK(by_id(*store, bfs(engine, Origin(engine.vertex_named("0")))).back() == 5008);
  CHECK(engine.reader().log().scans == 0);
  CHECK(workspace.bytes_read < 2 * store->file(StoreFile::kLists).data_size());
}

TEST_CASE("a frontier is the set of what was added, listed or not") {
  MemoryBudget memory(1 * kMiB);
  Frontier frontier(memory, 1000);
  Random random(10);
  for (const size_t size : {0, 5, 900, 31, 200, 1}) {
    frontier.clear();
    std::set<Vertex> expected;
    while (expected.size() < size)
      frontier.add(*expected.insert(static_cast<Vertex>(random.below(1000))).first);
    std::vector<Vertex> found;
    std::vector<Vertex> buffer(7);
    frontier.for_each_batch({0, 1000}, buffer, [&](std::span<const Vertex> batch) {
      found.insert(found.end(), batch.begin(), batch.end());
    });
    CHECK(std::equal(found.begin(), found.end(), expected.begin(), expected.end()));
    CHECK(frontier.size() == size);
    if (frontier.listed()) CHECK(std::equal(found.begin(), found.end(), frontier.list().begin()));
    for (Vertex begin = 0; begin < 900; begin += 37) {
      const Vertex end = begin + static_cast<Vertex>(random.below(100));
      REQUIRE(frontier.any_in({begin, end}) ==
              (expected.lower_bound(begin) != expected.lower_bound(end)));
    }
  }
}

TEST_CASE("paged state holds what was written, by element or by range") {
  using Triple = std::array<uint32_t, 3>;
  Workspace workspace(512 * kKiB, 1);
  VertexState<Triple> state(workspace, 50000, 100);
  std::vector<Triple> expected(state.size());
  Random random(11);
  for (uint32_t step = 0; step < 5000; ++step) {
    const auto vertex = static_cast<Vertex>(random.below(state.size() - 3));
    REQUIRE(state.get(vertex) == expected[vertex]);
    state.set(vertex, expected[vertex] = {step, vertex, 1});
    if (step % 100 == 0)
      state.write(vertex + 1, std::span<const Triple>(&(expected[vertex + 1] = {2, 3, step}), 2));
  }
  std::vector<Triple> found(state.size());
  state.read(0, found);
  CHECK((found == expected));
}

}  // namespace windrow::test
