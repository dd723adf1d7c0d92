#include "windrow/programs/stream/live_embeddings.h"

#include <fmt/core.h>

#include "windrow/base/interrupt.h"
#include "windrow/base/option_names.h"
#include "windrow/base/random.h"
#include "windrow/base/sizes.h"
#include "windrow/storage/spelling.h"

namespace windrow {
namespace {

/// What rank 0 sends.
enum class Directive : uint8_t { kEdge, kVertex, kSettle, kEnd };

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
  if (cluster != nullptr) {
    hdrf_.emplace(pool, cluster->size());
    to_ranks_ = streams_of<OutStream>(*cluster);
  }
  use_model(std::move(model));
}

void LiveEmbeddings::use_model(std::shared_ptr<const Model> model) {
  embeddings_.emplace(pool_, model->outputs() * sizeof(float));
  embedder_.emplace(pool_, std::move(model), cluster_ == nullptr ? &graph.edges : nullptr, cluster_,
                    static_cast<Embedder::Output*>(this));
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
  for (Vertex vertex = 0; vertex < graph.numbered(); ++vertex) {
    graph.edges.out.for_each(vertex, [](const LiveEdge& edge) {
      if (suits_gcn(edge.weight)) return;
      throw InputError(
          fmt::format("gcn cannot use the weight {} of this graph; pass {}, or fix the weights",
                      double{edge.weight}, switch_on("unweighted")));
    });
  }
}

void LiveEmbeddings::build() {
  check_edges(embedder_->model());
  marks_.clear();
  for (Vertex vertex = 0; vertex < graph.numbered(); ++vertex) {
    check_interrupt();
    if (normalizes_) add_up_in_weights(vertex);
    marks_.at(vertex).has_features = true;
    announce(vertex);
  }
  built_ = true;
  note_news();
  settle();
}

void LiveEmbeddings::rebuild(std::shared_ptr<const Model> model) {
  if (cluster_ != nullptr) throw UsageError("a stream on several ranks cannot change its model");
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
  if (cluster_ != nullptr) return false;
  marks_.cover(vertices);
  if (normalizes_) in_weights_.cover(vertices);
  embedder_->cover(vertices);
  return true;
}

size_t LiveEmbeddings::master_of(Vertex vertex, size_t part_if_none) {
  if (graph.facts.get(vertex).master == 0)
    graph.facts.at(vertex).master = static_cast<uint8_t>(part_if_none + 1);
  return hdrf_->rank_of(graph.facts.get(vertex).master - 1U);
}

size_t LiveEmbeddings::place(Vertex source, const LiveEdge& before, LiveEdge& after) {
  const Vertex target = after.neighbor;
  if (after.part == 0) after.part = static_cast<uint8_t>(hdrf_->choose(source, target) + 1);
  const size_t part = after.part - 1U;
  const size_t rank = hdrf_->rank_of(part);
  for (const Vertex end : {source, target}) {
    master_of(end, part);
    if (built_ && (hdrf_->ranks_of(end) >> rank & 1) == 0) queue(end);
  }
  if (before.count == 0) hdrf_->add(source, target, part);
  if (after.count == 0) hdrf_->remove(source, target, part);
  return rank;
}

void LiveEmbeddings::edge_changes(Vertex source, const LiveEdge& before, LiveEdge& after) {
  note_news();
  const Vertex target = after.neighbor;
  if (normalizes_ && built_) {
    queue(target);
    InWeight& in = in_weights_.at(target);
    if (source == target) {
      in.loops += (after.count > 0 ? 1 : 0) - (before.count > 0 ? 1 : 0);
    } else {
      in.wear += in.sum + after.weight;
      in.sum += after.weight - before.weight;
    }
  }
  if (cluster_ == nullptr) return embedder_->take({source, 0, before, after});
  const size_t rank = place(source, before, after);
  const EdgeNews news{source, static_cast<uint32_t>(master_of(target, 0)), before, after};
  if (rank == 0) return embedder_->take(news);
  to_ranks_[rank].put(Directive::kEdge);
  to_ranks_[rank].put(news);
}

void LiveEmbeddings::add_up_in_weights(Vertex vertex) {
  InWeight in{};
  graph.edges.in.for_each(vertex, [&](const LiveEdge& edge) {
    in.loops += edge.neighbor == vertex ? 1 : 0;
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
  features_.clear();
  if (news.has_features != 0)
    std::ranges::copy(graph.features_of(vertex), std::back_inserter(features_));
  if (cluster_ != nullptr) news.ranks = hdrf_->ranks_of(vertex);
  const size_t rank = cluster_ != nullptr ? master_of(vertex, mix(vertex) % Hdrf::kParts) : 0;
  if (rank == 0) return embedder_->take(news, features_);
  to_ranks_[rank].put(Directive::kVertex);
  to_ranks_[rank].put(news);
  to_ranks_[rank].write(std::as_bytes(std::span(features_)));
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
  for (size_t rank = 1; rank < to_ranks_.size(); ++rank) {
    to_ranks_[rank].put(Directive::kSettle);
    to_ranks_[rank].flush();
  }
  embedder_->settle();
}

void LiveEmbeddings::dismiss_ranks() {
  for (size_t rank = 1; rank < to_ranks_.size(); ++rank) {
    to_ranks_[rank].put(Directive::kEnd);
    to_ranks_[rank].flush();
  }
}

const float* LiveEmbeddings::embedding_of(Vertex vertex) {
  return marks_.get(vertex).settled ? embeddings_->read<float>(vertex) : nullptr;
}

void work_for_first_rank(PagePool& pool, std::shared_ptr<const Model> model, Cluster& cluster) {
  std::vector<float> features(model->inputs);
  Embedder embedder(pool, std::move(model), nullptr, &cluster, nullptr);
  InStream orders(cluster, 0);
  for (auto order = orders.get<Directive>(); order != Directive::kEnd;
       order = orders.get<Directive>()) {
    if (order == Directive::kEdge) {
      embedder.take(orders.get<EdgeNews>());
    } else if (order == Directive::kVertex) {
      const auto news = orders.get<VertexNews>();
      if (news.has_features != 0) orders.read(std::as_writable_bytes(std::span(features)));
      embedder.take(news, features);
    } else {
      expect_well_formed(order == Directive::kSettle);
      embedder.settle();
    }
  }
}

}  // namespace windrow
