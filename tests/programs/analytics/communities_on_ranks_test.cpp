// Ranks must find the very communities that one machine does, though each knows only some vertices.
#include <cerrno>

#include "support/faulty_files.h"
#include "support/programs.h"
#include "support/ranks.h"
#include "support/references.h"
#include "support/testing.h"
#include "windrow/base/sizes.h"
#include "windrow/programs/communities/community_totals.h"
#include "windrow/storage/partition/partition.h"

namespace windrow::test {
namespace {

/// Most edges join nearby ids, so a rank knows few vertices of the others. The rest go anywhere, so
/// communities reach it from afar.
EdgeList mostly_local_edges(Random& random) {
  const uint64_t vertices = 500 + random.below(3000);
  const uint64_t reach = 1 + random.below(60);
  const uint64_t far_in_hundred = random.below(12);
  EdgeList edges(vertices * (1 + random.below(3)));
  for (TestEdge& edge : edges) {
    const uint64_t source = random.below(vertices);
    const uint64_t step = random.below(random.below(100) < far_in_hundred ? vertices : reach + 1);
    edge = {static_cast<int64_t>(source), static_cast<int64_t>((source + step) % vertices),
            static_cast<double>(random.below(6))};
  }
  return edges;
}

struct PartedGraph {
  PartedGraph(const EdgeList& edges, const ShardOptions& options, size_t part_count,
              PartitionMethod method)
      : store(make_store(scratch, as_text(edges, options.reading.weighted), options)),
        parts(part_count) {
    Workspace workspace(256 * kMiB, 1);
    partition(workspace, *store, {parts, method}, scratch / "parts");
  }

  [[nodiscard]] CollectedResult on_one_machine(const std::string& program) const {
    Workspace workspace(256 * kMiB, 2);
    Engine engine(workspace, *store);
    return run_builtin(engine, program);
  }

  /// `adapt` may change each rank's workspace and options.
  CollectedResult on_all_ranks(
      const std::string& program,
      const std::function<void(size_t rank, Workspace&, EngineOptions&)>& adapt) const {
    CollectedResult result;
    on_ranks(parts, [&](Workspace& own, Cluster& cluster) {
      const Store part(part_folder(scratch / "parts", cluster.rank()));
      EngineOptions options{.peers = peers_in(cluster)};
      adapt(cluster.rank(), own, options);
      Engine engine(own, part, options);
      CollectedResult found = run_builtin(engine, program);
      if (cluster.rank() == 0) result = std::move(found);
    });
    return result;
  }

  Scratch scratch;
  std::unique_ptr<Store> store;
  size_t parts;
};

}  // namespace

TEST_CASE("a rank has the totals of its first communities, and of those that it is told later") {
  constexpr Vertex kCommunities = 1000;
  RandomCase sample(2299, 10);
  const std::vector<Vertex> vertices{3, 4, 5, 700};
  const std::vector<Vertex> communities{64, 64, 999, 0};
  const Places known(*sample.engine, kCommunities, vertices);
  CommunityTotals totals;
  totals.reset(*sample.engine, known, communities.data());
  std::map<Vertex, Weight> expected{{0, 0}, {64, 0}, {999, 0}};
  for (Weight amount = 1; amount < 3000; ++amount) {
    const auto community = static_cast<Vertex>(sample.random.below(kCommunities));
    if (amount % 4 == 0) {
      totals.set(*sample.engine, community, expected[community] = amount);
    } else {
      totals.add(community, amount);
      if (expected.contains(community)) expected[community] += amount;
    }
  }
  std::map<Vertex, Weight> found;
  for (Vertex community = 0; community < kCommunities; ++community) {
    if (const Weight* total = totals.find(community)) found[community] = *total;
  }
  CHECK((found == expected));
}

TEST_CASE("ranks that know few vertices find the communities of one machine, and resume") {
  const uint64_t seed = GENERATE(seeds(2300, 2312));
  const std::string program = seed % 2 == 0 ? "louvain" : "leiden";
  CAPTURE(seed, program);
  Random random(seed);
  const EdgeList edges = mostly_local_edges(random);
  ShardOptions options = random_options(random, edges.size());
  options.layout.block_size = 3 + random.below(20);
  const PartedGraph graph(edges, options, 2 + random.below(5),
                          static_cast<PartitionMethod>(random.below(3)));
  const uint64_t on_disk = random.below(3) == 0 ? random.next() : 0;
  const uint64_t levels_before_death = 1 + random.below(2);

  FaultyFiles files;
  uint64_t renames = 0;
  files.fault = [&](std::string_view call, size_t) {
    return call == "rename" && ++renames == levels_before_death + 1 ? EIO : 0;
  };
  const auto run = [&] {
    return graph.on_all_ranks(program, [&](size_t rank, Workspace& own, EngineOptions& settings) {
      if (rank == 0) own.files = &files;
      if ((on_disk >> rank & 1) != 0) settings.largest_state = 0;
      settings.checkpoint = {graph.scratch / fmt::format("saved{}", rank), true, 0};
    });
  };
  REQUIRE(error_of<IoError>(run) == Having{"Input/output error"});
  const CollectedResult result = run();

  const std::vector<Vertex> labels(result.cells[0].begin(), result.cells[0].end());
  CHECK(std::abs(figure_in<double>(result, "modularity") -
                 reference::modularity({edges, options}, options, labels)) < 1e-9);
  CHECK((result.cells == graph.on_one_machine(program).cells));
}

TEST_CASE("ranks find communities in less memory than all vertices would take", "[large]") {
  constexpr int64_t kVertices = 3'000'000;
  // Triangles all over the graph, and between them vertices without an edge.
  EdgeList edges;
  for (int64_t first = 0; first < kVertices - 2; first += 11)
    edges.insert(edges.end(), {{first, first + 1}, {first + 1, first + 2}, {first + 2, first}});
  std::vector<Vertex> expected(kVertices);
  for (Vertex vertex = 0; vertex < kVertices; ++vertex)
    expected[vertex] = vertex % 11 < 3 ? vertex - vertex % 11 : vertex;
  ShardOptions options;
  options.undirected = true;
  options.declared_vertices = kVertices;
  const PartedGraph graph(edges, options, 6, PartitionMethod::kRange);

  std::atomic<uint64_t> budget = 0;
  const CollectedResult result = graph.on_all_ranks(
      GENERATE("louvain", "leiden"),
      [&](size_t, Workspace& own, EngineOptions&) { budget = own.memory.limit(); });
  CHECK(budget < kVertices * (sizeof(Vertex) + sizeof(int64_t)));
  CHECK((numbers_of(result) == as_numbers(expected)));
}

}  // namespace windrow::test
