#include "windrow/programs/stream/live_embeddings.h"

#include "support/ranks.h"
#include "support/testing.h"
#include "windrow/base/random.h"
#include "windrow/base/sizes.h"
#include "windrow/programs/stream/rank_worker.h"

namespace windrow::test {
namespace {

struct StreamOutcome {
  std::vector<float> embeddings;
  bool paged = false;
  uint64_t edge_bytes = 0;  ///< Of out-edges, on rank 0.
};

std::shared_ptr<const Model> stream_model(Workspace& workspace) {
  return load_model(workspace, WINDROW_SOURCE_DIR "/tests/fixtures/format-1/model.safetensors");
}

/// After three windows of random events, in which the graph grows.
StreamOutcome stream_windows(const Manifest& kind, size_t threads, uint64_t resident,
                             Cluster* cluster = nullptr) {
  Workspace workspace(64 * kMiB, threads);
  const auto model = stream_model(workspace);
  PagePool pool = pool_for_stream(workspace, *model, resident);
  LiveEmbeddings live(pool, kind, true, model, cluster);
  live.graph.edges.end_loading(0);
  live.build();
  Random random(1);
  std::vector<float> features(model->inputs);
  for (uint64_t vertices = 400; vertices <= 10'000; vertices *= 5) {
    for (uint64_t i = 0; i < 2 * vertices; ++i) {
      const std::array ids{random.below(1 + random.below(vertices)), random.below(vertices)};
      const std::array texts{std::to_string(ids[0]), std::to_string(ids[1])};
      Event event{i % 7 == 0 ? Event::Kind::kDeleteEdge : Event::Kind::kAddEdge,
                  {{{ids[0], texts[0]}, {ids[1], texts[1]}}}};
      if (i % 5 == 0) {
        for (float& value : features) value = static_cast<float>(random.below(100)) / 50;
        event.kind = Event::Kind::kAddVertex;
        event.features = features;
      }
      if (i % 499 == 0) event = {Event::Kind::kDeleteVertex, event.ends};
      live.graph.apply(event);
    }
    live.settle();
  }
  if (live.ranks) live.ranks->tell(Directive::kRelease);
  StreamOutcome outcome{
      {},
      pool.has_paged(),
      live.graph.edges.out.bytes() + (live.ranks ? live.ranks->share.edges.out.bytes() : 0)};
  for (Vertex vertex = 0; vertex < live.graph.numbered(); ++vertex) {
    if (const float* values = live.embedding_of(vertex))
      std::copy_n(values, live.columns(), std::back_inserter(outcome.embeddings));
  }
  return outcome;
}

}  // namespace

TEST_CASE("a stream gives the same on several threads, also when its pool fills up midway") {
  Manifest kind;
  kind.repeats = "keep";
  kind.directed = GENERATE(false, true);
  kind.id_type = kind.directed ? IdType::kText : IdType::kSigned;
  const StreamOutcome alone = stream_windows(kind, 1, UINT64_MAX);
  for (const uint64_t resident : {UINT64_MAX, 6 * kMiB}) {
    const StreamOutcome shared = stream_windows(kind, 3, resident);
    CHECK(shared.paged == (resident != UINT64_MAX));
    CHECK((shared.embeddings == alone.embeddings));
  }
}

TEST_CASE("ranks divide a stream's edges, and give the embeddings of one machine") {
  Manifest kind;
  kind.repeats = "keep";
  kind.directed = GENERATE(false, true);
  kind.id_type = kind.directed ? IdType::kSigned : IdType::kText;
  const uint64_t resident = kind.directed ? UINT64_MAX : 2 * kMiB;
  const StreamOutcome alone = stream_windows(kind, 1, UINT64_MAX);
  StreamOutcome divided;
  on_ranks(3, [&](Workspace& own, Cluster& cluster) {
    if (cluster.rank() > 0) return RankWorker(own, stream_model(own), cluster, resident).serve();
    divided = stream_windows(kind, 2, resident, &cluster);
  });
  CHECK(2 * divided.edge_bytes < alone.edge_bytes);
  CHECK(std::ranges::equal(divided.embeddings, alone.embeddings, [](float a, float b) {
    return std::abs(a - b) <= 1e-4 * (1 + std::abs(b));
  }));
}

}  // namespace windrow::test
