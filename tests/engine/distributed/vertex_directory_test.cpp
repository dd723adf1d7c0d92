#include "support/ranks.h"
#include "support/testing.h"
#include "windrow/base/sizes.h"
#include "windrow/engine/distributed/widening.h"
#include "windrow/engine/queries/vertex_tables.h"
#include "windrow/storage/partition/partition.h"

namespace windrow::test {

TEST_CASE("an owner map agrees with a list of owners, in long runs and in short ones") {
  const uint64_t seed = GENERATE(seeds(3400, 3410));
  CAPTURE(seed);
  Random random(seed);
  std::vector<std::pair<Interval, size_t>> runs;
  std::vector<size_t> owners;
  while (runs.size() < 40) {
    const auto begin = static_cast<Vertex>(owners.size());
    const uint64_t length = std::array<uint64_t, 3>{1, 256, 1 + random.below(900)}[random.below(3)];
    owners.resize(begin + length, std::array<size_t, 3>{0, 2, 4095}[random.below(3)]);
    runs.push_back({{begin, static_cast<Vertex>(owners.size())}, owners.back()});
  }
  MemoryBudget memory(4 * kMiB);
  const OwnerMap map(memory, static_cast<Vertex>(owners.size()), 2, [&](const auto& take) {
    for (const auto& [numbers, owner] : runs) take(numbers, owner);
  });
  std::vector<uint64_t> marked(owners.size() / 64 + 1);
  map.mark_own(marked);
  size_t wrong = 0;
  for (Vertex number = 0, before = 0; number < owners.size(); ++number) {
    const bool own = owners[number] == 2;
    wrong += map.owner(number) != owners[number] ||
                     (marked[number / 64] >> number % 64 & 1) != own ||
                     (own && map.position(number) != before++)
                 ? 1
                 : 0;
  }
  CHECK(wrong == 0);
}

TEST_CASE("every rank's directory knows what the whole store does of each vertex") {
  const uint64_t seed = GENERATE(seeds(3420, 3430));
  CAPTURE(seed);
  PartedCase graph(seed);
  // Each vertex is asked for twice, so that answers also come from the cache.
  const auto all_facts = [](Engine& engine) {
    std::vector<Vertex> keys(2 * engine.vertex_count());
    for (size_t i = 0; i < keys.size(); ++i)
      keys[i] = static_cast<Vertex>(i % engine.vertex_count());
    std::vector<std::vector<double>> facts;
    for (const auto make : {VertexTable::id_indexes, VertexTable::vertices, VertexTable::degrees}) {
      std::vector<Vertex> values = keys;
      make(engine).translate(values);
      facts.emplace_back(values.begin(), values.end());
    }
    const OutWeights weights(engine, "a test");
    for (int round = 0; round < 2; ++round) weights.gather(keys, facts.emplace_back(keys.size()));
    weights.as_degrees(engine).gather(keys, facts.emplace_back(keys.size()));
    return facts;
  };
  const auto expected = all_facts(*graph.engine);
  std::atomic<size_t> right = 0;
  graph.run(
      [&](Engine& rank) {
        right += all_facts(rank) == expected ? 1 : 0;
        rank.placement().cluster()->barrier();
      },
      OnRanks::kQueries);
  CHECK(right == graph.parts);
}

TEST_CASE("a rank that answers queries holds less than a byte for each vertex of other parts") {
  const Scratch scratch;
  ShardOptions options;
  options.declared_vertices = 4'000'000;
  Workspace workspace(256 * kMiB, 1);
  partition(workspace, *make_store(scratch, "1 2\n2 3999999\n", options),
            {8, PartitionMethod::kRange}, scratch / "parts");
  std::atomic<size_t> small = 0;
  on_ranks(8, [&](Workspace& own, Cluster& cluster) {
    const Store part(part_folder(scratch / "parts", cluster.rank()));
    const uint64_t before = own.memory.available();
    const PartView view(OnRanks::kQueries, own, part, cluster);
    Engine engine(own, view.store(), {.peers = view.peers()});
    const OutWeights weights(engine, "a test");
    const auto id_indexes = VertexTable::id_indexes(engine);
    const uint64_t for_core = 3 * sizeof(Vertex) * part.manifest().membership->core;
    small += before - own.memory.available() < for_core + options.declared_vertices ? 1 : 0;
    cluster.barrier();
  });
  CHECK(small == 8);
}

}  // namespace windrow::test
