#include "windrow/programs/stream/live_embeddings.h"

#include <fmt/core.h>

#include "windrow/base/interrupt.h"
#include "windrow/base/option_names.h"
#include "windrow/base/sizes.h"
#include "windrow/storage/spelling.h"

namespace windrow {
namespace {

bool suits_gcn(double weight) { return weight >= 0 && std::isfinite(weight); }

}  // namespace

PagePool pool_for_stream(Workspace& workspace, const Model& model, uint64_t resident) {
  const size_t row = Embedder::largest_row(model);
  // The input, the events that wait, and each thread's batch of the dense layers.
  const uint64_t for_buffers = 4 * kMiB + workspace.threads * 512 * kKiB;
  workspace.memory.require(2 * PagePool::least_memory(row) + for_buffers,
                           "streaming with " + model.name);
  const uint64_t memory = workspace.memory.available() - for_buffers;
  // What the pool leaves is for sorting a snapshot, which gains little from more than this.
  const Need sorting{Priority::kSole, 64 * kMiB + plan_memory(memory, {{Priority::kMinor}})[0]};
  return {workspace, divide_memory(memory, {{Priority::kFill}, sorting})[0], row, resident};
}

LiveEmbeddings::LiveEmbeddings(PagePool& pool, const Manifest& kind, bool weights,
                               std::shared_ptr<const Model> model, Cluster* cluster)
    : graph(pool, kind, weights, model->inputs, *this),
      changed(pool),
      pool_(pool),
      cluster_(cluster),
      marks_(pool),
      in_weights_(pool),
      queued_(pool) {
  if (cluster != nullptr) ranks.emplace(pool, *cluster, graph);
  use_model(std::move(model));
}

void LiveEmbeddings::use_model(std::shared_ptr<const Model> model) {
  embeddings_.emplace(pool_, model->outputs() * sizeof(float));
  Embedder::Output& output = *this;
  ranks ? embedder_.emplace(pool_, std::move(model), ranks->share, *cluster_, &output)
        : embedder_.emplace(pool_, std::move(model), graph.edges, output);
  normalizes_ = embedder_->normalizes();
}

void LiveEmbeddings::check_edges(const Model& model) {
  require_edge_types(model, graph.kind());
  const auto sums_weights = [](const Layer& layer) {
    return layer.weighted && layer.aggregation == Aggregation::kSum;
  };
  // Of a repeated self-loop, a live graph has only the last weight, which is what GCN takes.
  if (graph.weighted() && graph.kind().repeats == "keep" &&
      std::ranges::any_of(model.layers, sums_weights))
    throw InputError(model.name +
                     ": a stream cannot add up the weights of repeated edges for it; shard with " +
                     option("repeats", "sum"));
  if (!graph.weighted() ||
      std::ranges::count(model.layers, Aggregation::kGcn, &Layer::aggregation) == 0)
    return;
  std::optional<double> unfit;
  graph.for_each_list([](Vertex, uint32_t) {},
                      [&](const LiveEdge& edge) {
                        if (!unfit && !suits_gcn(edge.weight)) unfit = double{edge.weight};
                      });
  if (unfit) {
    throw InputError(
        fmt::format("gcn cannot use the weight {} of this graph; pass {}, or fix the weights",
                    *unfit, switch_on("unweighted")));
  }
}

void LiveEmbeddings::build() {
  check_edges(embedder_->model());
  marks_.clear();
  for (Vertex vertex = 0; vertex < graph.numbered(); ++vertex) {
    check_interrupt();
    if (normalizes_ && !ranks) add_up_in_weights(vertex);
    marks_.at(vertex).has_features = true;
    announce(vertex);
  }
  built_ = true;
  note_news();
  settle();
}

void LiveEmbeddings::rebuild(std::shared_ptr<const Model> model) {
  if (model->inputs != graph.columns())
    throw InputError(fmt::format(
        "{}: the model takes {} columns and the stream has {}; pass one for these features",
        model->name, model->inputs, graph.columns()));
  if (2 * Embedder::largest_row(*model) > pool_.page_size())
    throw InputError(
        model->name +
        ": the model is much wider than the stream's first; start a new stream with it");
  settle();
  check_edges(*model);
  use_model(std::move(model));
  if (ranks) ranks->tell(Directive::kRebuild);
  build();
}

void LiveEmbeddings::check(const Event& event) const {
  if (normalizes_ && graph.weighted() && event.kind != Event::Kind::kDeleteEdge &&
      !suits_gcn(event.weight))
    throw Fault{fmt::format("gcn cannot use the weight {}", event.weight)};
  graph.check(event);
}

LiveEmbeddings::Marks& LiveEmbeddings::queue(Vertex vertex) {
  note_news();
  Marks& marks = marks_.at(vertex);
  if (!std::exchange(marks.queued, true)) queued_.push(vertex);
  return marks;
}

bool LiveEmbeddings::takes_threads(Vertex vertices) {
  if (ranks) return false;
  marks_.cover(vertices);
  if (normalizes_) in_weights_.cover(vertices);
  embedder_->cover(vertices);
  return true;
}

void LiveEmbeddings::track_in_weight(Vertex source, const LiveEdge& before, const LiveEdge& after) {
  InWeight& in = in_weights_.at(after.neighbor);
  (source == after.neighbor ? in.loops : in.edges) +=
      (after.count > 0 ? 1 : 0) - (before.count > 0 ? 1 : 0);
  if (source == after.neighbor) return;
  if (built_) in.wear += in.sum + after.weight;
  in.sum += after.weight - before.weight;
  if (in.edges == 0) in.sum = in.wear = 0;
}

void LiveEmbeddings::edge_changes(Vertex source, const LiveEdge& before, LiveEdge& after) {
  note_news();
  const Vertex target = after.neighbor;
  if (normalizes_ && built_) queue(target);
  // Other ranks have the edges, so adding their weights up later would take a round trip each.
  if (ranks || (normalizes_ && built_)) track_in_weight(source, before, after);
  if (!ranks) return embedder_->take(EdgeNews{source, 0, before, after});
  const size_t rank = ranks->rank_for(source, after);
  for (const Vertex end : {source, target}) {
    if (built_ && (ranks->hdrf.ranks_of(end) >> rank & 1) == 0) queue(end);
  }
  if (const auto own = ranks->route(source, before, after)) embedder_->take(*own);
}

void LiveEmbeddings::add_up_in_weights(Vertex vertex) {
  InWeight in{};
  graph.for_each_edge(vertex, false, [&](const LiveEdge& edge) {
    ++(edge.neighbor == vertex ? in.loops : in.edges);
    in.sum += edge.neighbor == vertex ? 0 : edge.weight;
  });
  in_weights_.at(vertex) = in;
}

void LiveEmbeddings::announce(Vertex vertex) {
  Marks& marks = marks_.at(vertex);
  marks.queued = false;
  VertexNews news{0, vertex, 1, 1, std::exchange(marks.has_features, false) ? 1U : 0U};
  if (!graph.facts.get(vertex).exists && std::exchange(marks.settled, false)) changed.push(vertex);
  if (normalizes_) {
    if (is_worn(in_weights_.get(vertex).wear, in_weights_.get(vertex).sum))
      add_up_in_weights(vertex);
    const InWeight in = in_weights_.get(vertex);
    // Of several loops, the one of the last type counts, as it is stored last.
    LiveEdge loop;
    for (size_t type = std::max<size_t>(graph.kind().edge_types.size(), 1);
         in.loops > 0 && loop.count == 0;)
      loop = graph.edges.out.find(vertex, vertex, static_cast<EdgeType>(--type));
    if (loop.count > 0) news.loop = static_cast<float>(loop.weight);
    const double degree = in.sum + news.loop;
    news.scale = static_cast<float>(degree > 0 ? 1 / std::sqrt(degree) : 0);
  }
  if (!ranks) {
    embedder_->take(news,
                    news.has_features != 0 ? graph.features_of(vertex) : std::span<const float>());
  } else if (const auto own = ranks->route(news)) {
    embedder_->take(*own);
  }
}

void LiveEmbeddings::cover() {
  marks_.cover(graph.numbered());
  embeddings_->cover(graph.numbered());
}

bool LiveEmbeddings::keep(Vertex vertex, std::span<const float> values) {
  if (!graph.facts.get(vertex).exists) return false;
  std::byte* row = embeddings_->write(vertex);
  if (std::exchange(marks_.at(vertex).settled, true) &&
      std::memcmp(row, values.data(), values.size_bytes()) == 0)
    return false;
  std::memcpy(row, values.data(), values.size_bytes());
  return true;
}

void LiveEmbeddings::settle() {
  graph.catch_up();
  if (!has_news_) return;
  has_news_.store(false, std::memory_order_relaxed);
  queued_.for_each([this](Vertex vertex) { announce(vertex); });
  queued_.clear();
  if (ranks) ranks->tell(Directive::kSettle);
  embedder_->settle();
}

const float* LiveEmbeddings::embedding_of(Vertex vertex) {
  return marks_.get(vertex).settled ? embeddings_->read<float>(vertex) : nullptr;
}

}  // namespace windrow
