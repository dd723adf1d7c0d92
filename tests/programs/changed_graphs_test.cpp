#include "support/changes.h"
#include "support/features.h"
#include "support/testing.h"
#include "windrow/base/sizes.h"
#include "windrow/programs/bfs.h"
#include "windrow/programs/cdlp.h"
#include "windrow/programs/kcore.h"
#include "windrow/programs/pagerank.h"
#include "windrow/programs/scc.h"
#include "windrow/programs/sssp.h"
#include "windrow/programs/triangles.h"
#include "windrow/programs/wcc.h"
#include "windrow/storage/update/update.h"

namespace windrow::test {

TEST_CASE("programs see pending changes as they would a fresh store") {
  const uint64_t seed = GENERATE(range(5100, 5130));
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
  const auto found = [&](const auto& program) {
    return by_id(*changed.store, program(*changed.engine));
  };
  const auto expected = [&](const auto& program) { return by_id(fresh, program(fresh_engine)); };
  const auto agree = [&](const auto& program) { return found(program) == expected(program); };

  const size_t rank = random.below(fresh.manifest().vertices);
  const auto source = [&](Engine& engine) { return vertices_by_id(engine.store())[rank]; };
  CHECK(agree([&](Engine& engine) { return bfs(engine, source(engine)); }));
  CHECK(agree([&](Engine& engine) { return sssp(engine, source(engine)); }));
  CHECK(agree([](Engine& engine) { return wcc(engine); }));
  CHECK(agree([](Engine& engine) { return scc(engine); }));
  CHECK(agree([](Engine& engine) { return cdlp(engine, 3); }));
  CHECK(agree([](Engine& engine) { return kcore(engine); }));
  CHECK(agree([](Engine& engine) { return triangles(engine).counts; }));
  const auto ranks = [](Engine& engine) { return pagerank(engine, {.iterations = 8}).ranks; };
  CHECK(relative_error(found(ranks), expected(ranks)) < 1e-5);
  const std::string features =
      scratch.file("x.npy", Features::random(random, fresh.manifest().vertices, 3).npy());
  CHECK(relative_error(aggregated(*changed.engine, features, {}),
                       aggregated(fresh_engine, features, {})) < 1e-12);
}

}  // namespace windrow::test
