#pragma once

#include <deque>

#include "windrow/engine/live/graph_share.h"
#include "windrow/network/streams.h"
#include "windrow/programs/gnn/layers.h"
#include "windrow/programs/stream/layer_state.h"

namespace windrow {

/// For the rank that has the edge.
struct EdgeNews {
  Vertex source;
  uint32_t target_master;  ///< A rank.
  LiveEdge before;
  LiveEdge after;
};

/// For the vertex's master.
struct VertexNews {
  uint64_t ranks;  ///< A bit for each that has an edge of it.
  Vertex vertex;
  float scale;  ///< For GCN: its degree to the power of -1/2, and the weight of its loop.
  float loop;
  uint32_t has_features;  ///< They have changed.
};

/// One rank's share of keeping embeddings current. A rank sums up the in-edges that it has, and
/// passes changed summaries to the vertex's master. That merges them into the aggregator, runs the
/// dense layers, and pushes the next message to the replicas. Only what news reaches is computed.
class Embedder {
 public:
  /// On rank 0, gets each embedding that has been computed anew.
  class Output {
   public:
    virtual ~Output() = default;
    /// From now on, threads can `keep` the embeddings of different vertices.
    virtual void cover() = 0;
    /// Returns whether it has changed.
    virtual bool keep(Vertex vertex, std::span<const float> values) = 0;
    virtual void report_change(Vertex vertex) = 0;
  };

  /// On one machine. The caller changes the `edges`.
  Embedder(PagePool& pool, std::shared_ptr<const Model> model, Adjacency& edges, Output& output)
      : Embedder(pool, std::move(model), edges, nullptr, nullptr, &output) {}
  /// On one of several ranks. It puts the edges that it takes into `share`.
  Embedder(PagePool& pool, std::shared_ptr<const Model> model, GraphShare& share, Cluster& cluster,
           Output* output)
      : Embedder(pool, std::move(model), share.edges, &share, &cluster, output) {}

  /// The most that it asks of a pool for one row. Throws `InputError` for a model that it cannot
  /// keep current.
  static size_t largest_row(const Model& model);

  [[nodiscard]] const Model& model() const { return *model_; }
  [[nodiscard]] bool normalizes() const;
  /// Summaries that were made anew from their edges.
  [[nodiscard]] uint64_t repairs() const;
  /// By changes of messages and by repairs, on this rank.
  [[nodiscard]] uint64_t followed_edges() const;

  /// On one machine: from now on, threads can `take` edges into different stripes of these.
  void cover(Vertex vertices);
  void take(const EdgeNews& news);
  void take(const VertexNews& news, std::span<const float> features);
  /// The same with the features in the share.
  void take(const VertexNews& news) {
    take(news,
         news.has_features != 0 ? share_->features_of(news.vertex) : std::span<const float>());
  }

  /// Collective: works all news in, a layer at a time. The first call builds everything, and needs
  /// news of each vertex, with its features.
  void settle();

 private:
  /// The summaries that the other ranks have sent of a layer.
  struct Foreign {
    Foreign(PagePool& pool, size_t row_size) : places(pool), rows(pool, row_size) {}
    PagedArray<uint64_t> places;  // For each vertex and rank, 1 more than the row; or 0.
    PagedRows rows;
    uint64_t size = 0;
  };

  Embedder(PagePool& pool, std::shared_ptr<const Model> model, Adjacency& edges, GraphShare* share,
           Cluster* cluster, Output* output);

  [[nodiscard]] size_t rank() const { return cluster_ != nullptr ? cluster_->rank() : 0; }
  Vertex slot_of(Vertex vertex);
  Vertex vertex_at(Vertex slot) { return share_ != nullptr ? share_->vertex_at(slot) : slot; }
  bool is_master(Vertex slot) { return share_ == nullptr || share_->master_at(slot) == rank(); }

  void run_stage(size_t stage);
  void run_round(size_t stage, uint64_t first);
  /// Where a round's first vertex has its features, and its place among its layer's changes.
  struct RoundStart {
    uint64_t features = 0;
    size_t change = 0;
  };
  void run_batch(size_t stage, RoundStart start, size_t place, size_t count);
  void aggregate(size_t layer, Vertex slot, std::span<float> gathered, double* scratch);
  void refresh(size_t layer, Vertex slot, bool has_new_replica);
  void send_message(size_t layer, Vertex slot);
  void collect(size_t layer);

  /// `take(rank, vertex, row)` gets each record, aligned.
  void open_exchange(size_t row_size, std::function<void(size_t, Vertex, const void*)> take);
  void send(size_t peer, Vertex vertex, const void* row, size_t row_size);
  void close_exchange();

  std::shared_ptr<const Model> model_;
  std::vector<DenseStage> stages_;
  size_t batch_size_;
  GraphShare* share_;  // Null on one machine, where a vertex is its own slot.
  Cluster* cluster_;
  Output* output_;
  PagePool& pool_;
  PagedArray<VertexNews> news_;  // The latest, by slot, at a master.
  Vertex slot_count_;
  std::deque<LayerState> layers_;
  std::deque<Foreign> foreign_;
  bool built_ = false;

  PagedList<Vertex> with_features_;
  PagedRows features_;
  PagedList<std::pair<Vertex, bool>> refreshed_;  // And whether it has a new replica.

  std::optional<Exchange> exchange_;
  std::vector<Vertex> round_;     // The vertices that are computed together.
  std::vector<uint8_t> differs_;  // For each of them.
  PagedRows embeddings_;          // For each of them, until it goes to rank 0.
  std::vector<double> outgoing_;  // Room for a message or a summary, as is the next.
  std::vector<double> incoming_;
};

}  // namespace windrow
