#include "windrow/engine/models/traversal.h"

#include "support/graphs.h"
#include "support/testing.h"
#include "windrow/base/sizes.h"

namespace windrow::test {

TEST_CASE("a fetch keeps the order of the edges for paged values, unless it is free of order") {
  // Vertex 0 leads to later vertices than vertex 1 does. The path makes a scan the dearer choice.
  constexpr Vertex kTargets = 300;
  EdgeList edges;
  for (int64_t i = 0; i < kTargets; ++i) {
    edges.push_back({0, 2 + kTargets + i});
    edges.push_back({1, 2 + i});
  }
  for (int64_t i = 2; i < 40000; ++i) edges.push_back({i, i + 1});
  ShardOptions options;
  options.order = VertexOrder::kInput;
  const Scratch scratch;
  const auto store = make_store(scratch, as_text(edges, false), options);

  const bool order_free = GENERATE(false, true);
  Workspace workspace(16 * kMiB, 1);
  Engine engine(workspace, *store, {.largest_state = 20000});
  Traversal<uint32_t> walk(engine);
  walk.order_free = order_free;
  auto turns = engine.vertex_state<uint32_t>();
  REQUIRE(!turns.in_memory());
  walk.frontier.add(0);
  walk.frontier.add(1);
  uint32_t turn = 0;
  walk.expand(turns, [&turn](uint32_t& own) { return (own = ++turn) > 0; });
  CHECK(walk.frontier.size() == 2 * kTargets);
  CHECK(turns.get(2) == (order_free ? 1 : kTargets + 1));
}

}  // namespace windrow::test
