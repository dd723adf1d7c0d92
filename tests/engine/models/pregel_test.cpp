#include "windrow/engine/models/pregel.h"

#include "support/references.h"
#include "support/testing.h"
#include "windrow/base/sizes.h"

namespace windrow::test {
namespace {

struct PregelDistances {
  using Value = double;
  using Message = double;

  Vertex source;

  [[nodiscard]] double combine(double a, double b) const { return std::min(a, b); }

  void compute(pregel::Context<PregelDistances>& context, double& distance) const {
    if (context.superstep == 0) distance = HUGE_VAL;
    const double offered = context.vertex() == source ? 0 : context.receive().value_or(HUGE_VAL);
    context.vote_to_halt();
    if (offered >= distance) return;
    distance = offered;
    for (size_t i = 0; i < context.edges.targets.size(); ++i)
      context.send(context.edges.targets[i], distance + context.edges.weight(i));
  }
};

/// Every vertex sends `copies` messages to vertex 0, which counts them and checks their order.
struct Flood {
  using Value = uint64_t;
  using Message = Vertex;
  using Totals = uint64_t;  // Messages sent.

  int copies;

  void compute(pregel::Context<Flood>& context, uint64_t& value) const {
    if (context.superstep == 0) {
      for (int i = 0; i < copies; ++i, ++context.totals) context.send(0, context.vertex());
      return;
    }
    value = context.previous;
    Vertex last = 0;
    while (const auto sender = context.receive())
      value -= *sender >= std::exchange(last, *sender) ? 1 : 0;
    context.vote_to_halt();
  }
};

}  // namespace

TEST_CASE("a Pregel program with a combiner finds shortest paths, and halts") {
  const uint64_t seed = GENERATE(seeds(500, 520));
  CAPTURE(seed);
  const RandomCase graph(seed, 1000);
  const size_t source = seed % graph.store->manifest().vertices;
  const auto result =
      pregel::run(*graph.engine, PregelDistances{vertices_by_id(*graph.store)[source]});
  CHECK(by_id(*graph.store, result.values) == reference::distances(graph.plain(), source, true));
}

TEST_CASE("more messages for one vertex than the budget holds all arrive, and aggregators add up") {
  const Scratch scratch;
  ShardOptions options;
  options.declared_vertices = 1000;
  options.layout.widest_interval = 100;
  const auto store = make_store(scratch, "", options);
  Workspace workspace(3 * kMiB, 3);
  Engine engine(workspace, *store);
  const auto result = pregel::run(engine, Flood{400});
  CHECK(result.supersteps == 2);
  CHECK(result.values.get(0) == 0);
  CHECK(result.values.get(999) == 400000);
  CHECK(workspace.bytes_written > workspace.memory.limit());
}

}  // namespace windrow::test
