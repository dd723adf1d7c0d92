#include "windrow/programs/stream/rank_worker.h"

#include "windrow/base/interrupt.h"
#include "windrow/base/sizes.h"
#include "windrow/programs/stream/live_embeddings.h"

namespace windrow {
namespace {

void expect_same_call(bool is_same) {
  if (!is_same)
    throw UsageError(
        "the ranks are at different calls of the stream; all must make the same calls in the same "
        "order, and all or none must train");
}

}  // namespace

RankWorker::RankWorker(Workspace& workspace, std::shared_ptr<const Model> model, Cluster& cluster,
                       uint64_t largest_state)
    : workspace_(workspace),
      cluster_(cluster),
      pool_(pool_for_stream(workspace, *model, largest_state)),
      share_(pool_, model->inputs),
      directives_(cluster, 0),
      answers_(cluster, 0) {
  embedder_.emplace(pool_, std::move(model), share_, cluster, nullptr);
}

template <class Item>
std::vector<Item> RankWorker::get_items() {
  const auto count = directives_.get<uint32_t>();
  expect_well_formed(count * sizeof(Item) <= 16 * kMiB);
  std::vector<Item> items(count);
  directives_.read(std::as_writable_bytes(std::span(items)));
  return items;
}

std::string RankWorker::get_text() {
  const std::vector<char> text = get_items<char>();
  return {text.begin(), text.end()};
}

void RankWorker::serve(const std::function<void()>& batch_ended) {
  while (true) {
    switch (const auto directive = directives_.get<Directive>()) {
      case Directive::kEdge:
        embedder_->take(directives_.get<EdgeNews>());
        break;
      case Directive::kVertex:
        embedder_->take(directives_.get<VertexNews>());
        break;
      case Directive::kFeatures: {
        const auto vertex = directives_.get<Vertex>();
        const std::vector<float> values = get_items<float>();
        expect_well_formed(values.size() <= share_.columns());
        share_.set_features(vertex, values);
        break;
      }
      case Directive::kSettle:
        embedder_->settle();
        break;
      case Directive::kPause:
        expect_same_call(batch_ended != nullptr);
        batch_ended();
        break;
      case Directive::kRebuild:
        expect_same_call(next_model_ != nullptr);
        embedder_.emplace(pool_, std::exchange(next_model_, {}), share_, cluster_, nullptr);
        break;
      case Directive::kSnapshot:
        begin_snapshot();
        break;
      case Directive::kSnapshotRow: {
        expect_well_formed(snapshot_.has_value());
        const auto label = directives_.get<double>();
        features_.resize(share_.columns());
        directives_.read(std::as_writable_bytes(std::span(features_)));
        snapshot_->rows().add(label, features_);
        break;
      }
      case Directive::kRelease:
        return;
      default:
        answer(directive);
        answers_.flush();
    }
  }
}

void RankWorker::put_edges(Vertex vertex, bool outgoing) {
  answers_.put(share_.degree(vertex, outgoing));
  share_.for_each_edge(vertex, outgoing, [&](const LiveEdge& edge) { answers_.put(edge); });
}

// A question is read whole before it is answered, so that no two ranks wait to send to each other.
void RankWorker::answer(Directive question) {
  if (question == Directive::kFindEdges) {
    for (const EdgeKey& key : get_items<EdgeKey>())
      answers_.put(share_.find(key.source, key.target, static_cast<EdgeType>(key.type)));
  } else if (question == Directive::kEdgesOf) {
    const auto vertex = directives_.get<Vertex>();
    put_edges(vertex, directives_.get<uint8_t>() != 0);
  } else if (question == Directive::kAllEdges) {
    for (Vertex source = 0, end = directives_.get<Vertex>(); source < end; ++source) {
      check_interrupt();
      if (share_.degree(source, true) == 0) continue;
      answers_.put(source);
      put_edges(source, true);
    }
    answers_.put(kNoVertex);
  } else {
    expect_well_formed(question == Directive::kReadFeatures);
    for (const Vertex vertex : get_items<Vertex>())
      answers_.write(std::as_bytes(share_.features_of(vertex)));
  }
}

void RankWorker::set_model(std::shared_ptr<const Model> model) {
  next_model_ = std::move(model);
  serve();
  expect_same_call(next_model_ == nullptr);
}

void RankWorker::begin_snapshot() {
  expect_same_call(!snapshot_folder_.empty());
  const Manifest kind = parse_manifest(get_text(), "the store of rank 0");
  const bool weighted = directives_.get<uint8_t>() != 0;
  NameTable names(pool_, kind.id_type);
  for (auto vertex = directives_.get<Vertex>(); vertex != kNoVertex;
       vertex = directives_.get<Vertex>()) {
    const auto id = directives_.get<Id>();
    const std::string text = get_text();
    names.add({id, text}, share_.slot_of(vertex));
  }
  snapshot_.emplace(workspace_, cluster_, std::exchange(snapshot_folder_, {}),
                    LiveNames{kind, weighted,
                              [&](Vertex vertex) { return names.name_of(share_.slot_of(vertex)); }},
                    share_, nullptr);
}

void RankWorker::save_snapshot(const std::string& folder) {
  snapshot_folder_ = folder;
  serve();
  expect_same_call(snapshot_.has_value());
  snapshot_->rows().commit();
  snapshot_.reset();
}

}  // namespace windrow
