#include "support/changes.h"
#include "support/instruction_sets.h"
#include "support/programs.h"
#include "support/references.h"
#include "support/testing.h"
#include "windrow/base/sizes.h"
#include "windrow/programs/analytics/pagerank.h"
#include "windrow/storage/update/update.h"

namespace windrow::test {

TEST_CASE("scans and fetches see pending changes of any kind as they would a fresh store") {
  const uint64_t seed = GENERATE(seeds(5100, 5130));
  CAPTURE(seed);
  Random random(seed);
  const size_t size = 1 + random.below(seed % 10 == 0 ? 10000 : 800);
  ChangingGraph graph(random, size);
  const Scratch scratch;
  const std::string path = graph.shard_afresh(scratch, "store").path();
  Workspace workspace(32 * kMiB, 2);
  for (uint64_t batches = 1 + random.below(3); batches > 0; --batches) {
    update(workspace, path,
           {.inputs = {scratch.file("changes", graph.change(1 + random.below(size)))},
            .defer = random.below(4) == 0,
            .compacts = false});
  }
  RandomEngine changed;
  changed.start(random, open_store(workspace, path), 4 * size);
  const Store fresh = graph.shard_afresh(scratch, "fresh");
  Engine fresh_engine(workspace, fresh);
  for (const char* name : {"wcc", "scc", "cdlp", "kcore", "triangles"})
    CHECK((run_builtin(*changed.engine, name).cells == run_builtin(fresh_engine, name).cells));
  const auto scores = [](Engine& engine) {
    return numbers_of(run_builtin(engine, "pagerank", {{"iterations", "8"}}));
  };
  CHECK(relative_error(scores(*changed.engine), scores(fresh_engine)) < 1e-5);
}

TEST_CASE("a few changes are merged into long blocks with every instruction set") {
  Random random(6);
  EdgeList edges;
  for (int i = 0; i < 20000; ++i)
    edges.push_back({static_cast<int64_t>(random.below(i % 9 == 0 ? 3 : 300)),
                     static_cast<int64_t>(random.below(i % 9 == 0 ? 3 : 300))});
  const Scratch scratch;
  ShardOptions options;
  options.repeats = Repeats::kKeep;
  make_store(scratch, as_text(edges, false), options);
  std::string lines;
  for (size_t i = 0; i < 300; i += 2) {
    const TestEdge gone = edges[i];
    std::erase(edges, gone);
    edges.push_back({gone.target, static_cast<int64_t>(i)});
    lines += "- " + as_text({gone, edges.back()}, false);
  }
  Workspace workspace(32 * kMiB, 2);
  update(workspace, scratch / "store", {.inputs = {scratch.file("changes", lines)}});
  const Store store(scratch / "store");
  for_each_instruction_set([&] {
    Engine engine(workspace, store);
    CHECK((parse_edges(exported(store)) == merged_edges(edges, options)));
    CHECK(relative_error(by_id(store, pagerank(engine, {.iterations = 2}).scores),
                         reference::pagerank({edges, options}, 0.85, 2)) < 1e-5);
  });
}

}  // namespace windrow::test
