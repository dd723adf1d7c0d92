#include "support/testing.h"
#include "windrow/base/error.h"
#include "windrow/base/random.h"
#include "windrow/base/sizes.h"
#include "windrow/engine/live/adjacency.h"
#include "windrow/engine/live/name_table.h"
#include "windrow/programs/stream/hdrf.h"

namespace windrow::test {

TEST_CASE("paged arrays keep their values through eviction, and start as zeros") {
  Workspace workspace(8 * kMiB, 1);
  PagePool pool(workspace, 4 * kMiB, 8, 0);
  PagedArray<uint64_t> array(pool);
  Random random(1);
  for (int life = 0; life < 2; ++life, array.clear()) {
    std::map<uint64_t, uint64_t> expected;
    size_t wrong = 0;
    for (int i = 0; i < 10000; ++i) {
      const uint64_t index = 97 * random.below(3000);
      wrong += array.get(index) == expected[index] ? 0 : 1;
      if (i % 2 == 0) array.at(index) = expected[index] = random.next();
    }
    CHECK(wrong == 0);
  }
  CHECK(pool.has_paged());
}

TEST_CASE("edge sets hold what was put and not removed, and reuse their room") {
  Workspace workspace(8 * kMiB, 1);
  PagePool pool(workspace, 4 * kMiB, 8, GENERATE(uint64_t{0}, UINT64_MAX));
  EdgeSets sets(pool);
  std::map<std::array<Vertex, 3>, uint32_t> expected;
  Random random(2);
  for (uint32_t i = 1; i < 40000; ++i) {
    const std::array key{static_cast<Vertex>(random.below(1 + random.below(40))),
                         static_cast<Vertex>(random.below(300)),
                         static_cast<Vertex>(random.below(2))};
    const uint32_t count = random.below(10) < (i / 10000 % 2 == 0 ? 2U : 9U) ? 0 : i;
    sets.put(key[0], {key[1], count, 0, static_cast<EdgeType>(key[2])});
    expected[key] = count;
  }
  std::erase_if(expected, [](const auto& entry) { return entry.second == 0; });
  std::map<std::array<Vertex, 3>, uint32_t> found;
  for (Vertex vertex = 0; vertex < 40; ++vertex) {
    sets.for_each(vertex, [&](const LiveEdge& edge) {
      found[{vertex, edge.neighbor, edge.type}] +=
          sets.find(vertex, edge.neighbor, edge.type).count;
    });
  }
  CHECK((found == expected));

  const auto come_and_go = [&] {
    for (Vertex i = 0; i < 2000; ++i) sets.put(50, {i % 1000, i < 1000 ? 1U : 0U});
    return sets.bytes();
  };
  const uint64_t once = come_and_go();
  CHECK(come_and_go() == once);
}

TEST_CASE("the name table finds each name that it was given, and no other") {
  Workspace workspace(8 * kMiB, 1);
  PagePool pool(workspace, 4 * kMiB, 8, 0);
  const IdType type = GENERATE(IdType::kSigned, IdType::kText);
  NameTable names(pool, type);
  std::string text;
  const auto name = [&](Vertex number) {
    text = std::string(number % 500 == 0 ? 9000 : 1, 'v') + std::to_string(number);
    return type == IdType::kText ? VertexName{0, text} : VertexName{Id{number} << 20};
  };
  for (Vertex vertex = 0; vertex < 5000; ++vertex) names.add(name(2 * vertex), vertex);
  size_t wrong = 0;
  for (Vertex vertex = 0; vertex < 5000; ++vertex) {
    wrong += names.find(name(2 * vertex + 1)) || names.find(name(2 * vertex)) != vertex ? 1 : 0;
    const VertexName back = names.name_of(vertex);
    wrong += back.id == name(2 * vertex).id && back.text == name(2 * vertex).text ? 0 : 1;
  }
  CHECK(wrong == 0);
}

TEST_CASE("HDRF balances the ranks, and replicates less than hashing edges does") {
  Workspace workspace(8 * kMiB, 1);
  PagePool pool(workspace, 4 * kMiB, 8);
  Hdrf hdrf(pool, 8);
  std::map<Vertex, std::set<uint64_t>> hashed;
  Random random(3);
  for (int i = 0; i < 16000; ++i) {
    const auto hub = static_cast<Vertex>(random.below(1 + random.below(1 + random.below(4000))));
    const auto other = static_cast<Vertex>(random.below(4000));
    hdrf.add(hub, other, hdrf.choose(hub, other));
    for (const Vertex end : {hub, other}) hashed[end].insert(mix(i) % 8);
  }
  double replicas = 0;
  for (const auto& [vertex, ranks] : hashed) replicas += static_cast<double>(ranks.size());
  CHECK(hdrf.replication() < 0.7 * replicas / static_cast<double>(hashed.size()));
  CHECK(std::ranges::max(hdrf.edges_by_rank()) < 2100);
  CHECK_NOTHROW(Hdrf(pool, 64));
  CHECK_THROWS_AS(Hdrf(pool, 65), UsageError);
}

}  // namespace windrow::test
