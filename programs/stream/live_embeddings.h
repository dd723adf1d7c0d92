#pragma once

#include "windrow/engine/live/live_graph.h"
#include "windrow/programs/stream/embedder.h"
#include "windrow/programs/stream/rank_leader.h"

namespace windrow {

/// The pool for a stream's state on one rank. It leaves some of the free memory for sorting, and
/// keeps no more than `resident` bytes of pages in memory.
PagePool pool_for_stream(Workspace& workspace, const Model& model, uint64_t resident);

/// A live graph, and each vertex's embedding as of the last `settle`. On several ranks this is rank
/// 0, which has the vertices and their embeddings, and deals the rest out. Not thread-safe.
class LiveEmbeddings final : private LiveGraph::Observer, private Embedder::Output {
 public:
  LiveEmbeddings(PagePool& pool, const Manifest& kind, bool weights,
                 std::shared_ptr<const Model> model, Cluster* cluster);

  /// Load or restore it, then `build`. After that it may change only by events that `check` has
  /// passed.
  LiveGraph graph;

  /// Computes everything. Throws `InputError` for weights that the model cannot take.
  void build();
  /// The same with another model. If that does not fit, nothing changes.
  void rebuild(std::shared_ptr<const Model> model);

  /// Throws a `Fault` for an event that the graph or the model cannot take.
  void check(const Event& event) const;
  /// Brings the embeddings up to date, and lists those that differ in `changed`.
  void settle();

  /// Vertices, of which some may have been deleted. The caller empties it.
  PagedList<Vertex> changed;

  [[nodiscard]] size_t columns() const { return embedder_->model().outputs(); }
  /// Null if the vertex did not exist then. Valid until the pool is used again.
  const float* embedding_of(Vertex vertex);

  [[nodiscard]] uint64_t repairs() const { return embedder_->repairs(); }
  [[nodiscard]] uint64_t followed_edges() const { return embedder_->followed_edges(); }

  /// Empty on one machine.
  std::optional<RankLeader> ranks;

 private:
  struct Marks {
    bool queued;
    bool has_features;
    bool settled;  // It has an embedding.
  };
  /// What GCN divides by, without the loop.
  struct InWeight {
    double sum;
    double wear;
    uint32_t edges;
    uint32_t loops;
  };

  void edge_changes(Vertex source, const LiveEdge& before, LiveEdge& after) override;
  void vertex_changed(Vertex vertex) override { queue(vertex).has_features = true; }
  bool takes_threads(Vertex vertices) override;
  /// It seldom writes, so that threads do not fight over the flag.
  void note_news() {
    if (!has_news_.load(std::memory_order_relaxed))
      has_news_.store(true, std::memory_order_relaxed);
  }
  Marks& queue(Vertex vertex);
  void track_in_weight(Vertex source, const LiveEdge& before, const LiveEdge& after);
  void use_model(std::shared_ptr<const Model> model);
  void check_edges(const Model& model);
  void add_up_in_weights(Vertex vertex);
  void announce(Vertex vertex);
  void cover() override;
  bool keep(Vertex vertex, std::span<const float> values) override;
  void report_change(Vertex vertex) override { changed.push(vertex); }

  PagePool& pool_;
  Cluster* cluster_;
  std::optional<Embedder> embedder_;
  std::optional<PagedRows> embeddings_;
  PagedArray<Marks> marks_;
  PagedArray<InWeight> in_weights_;
  StripedList queued_;
  bool normalizes_ = false;
  bool built_ = false;
  std::atomic<bool> has_news_ = false;
};

}  // namespace windrow
