#include "windrow/programs/stream/live_embeddings.h"

#include "support/testing.h"
#include "windrow/base/random.h"
#include "windrow/base/sizes.h"

namespace windrow::test {
namespace {

struct StreamOutcome {
  std::vector<float> embeddings;
  bool paged = false;
};

/// After three windows of random events, in which the graph grows.
StreamOutcome stream_windows(const Manifest& kind, size_t threads, uint64_t resident) {
  Workspace workspace(64 * kMiB, threads);
  const auto model =
      load_model(workspace, WINDROW_SOURCE_DIR "/tests/fixtures/format-1/model.safetensors");
  PagePool pool = pool_for_stream(workspace, *model, resident);
  LiveEmbeddings live(pool, kind, true, model, nullptr);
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
      live.graph.apply(event);
    }
    live.settle();
  }
  StreamOutcome outcome{{}, pool.has_paged()};
  for (Vertex vertex = 0; vertex < live.graph.numbered(); ++vertex)
    std::copy_n(live.embedding_of(vertex), live.columns(), std::back_inserter(outcome.embeddings));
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

}  // namespace windrow::test
