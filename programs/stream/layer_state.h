#pragma once

#include "windrow/engine/live/adjacency.h"
#include "windrow/programs/gnn/stages.h"
#include "windrow/programs/stream/aggregator_rule.h"

namespace windrow {

/// One graph layer on one rank, whose vertices are numbered as in `edges`. A vertex's summary is
/// that of the messages along its in-edges here, unless it is stale.
class LayerState {
 public:
  /// `vertices` is their number, as it grows.
  LayerState(PagePool& pool, const DenseStage& stage, Adjacency& edges, const Vertex& vertices)
      : rule(*stage.prepares),
        messages(pool, rule.message_bytes()),
        summaries(pool, rule.summary_bytes()),
        kept(pool, stage.kept_columns * sizeof(float)),
        touched(pool),
        pool_(pool),
        edges_(edges),
        vertices_(vertices),
        before_(pool, rule.message_bytes()) {}

  /// See `PagedRows::cover`.
  void cover(Vertex vertices);

  /// `after.neighbor` is the target. Threads can take the edges into different stripes.
  void change_edge(Vertex source, const LiveEdge& before, const LiveEdge& after);
  /// Makes room for so many calls of `set_message`, and returns the first one's place.
  size_t add_places(size_t count);
  /// Returns whether it differs from the vertex's last. With `touches`, the vertex will be touched
  /// even if not. Threads can call it for different vertices, each at most once before `spread`.
  bool set_message(size_t place, Vertex vertex, const Message& message, bool touches);
  /// Replaces the changed messages in the summaries of their out-neighbours.
  void spread();

  /// Lists the vertex in `touched`, once, and returns its summary.
  Summary& touch(Vertex vertex) {
    Summary& summary = *summaries.write<Summary>(vertex);
    if (!std::exchange(summary.queued, true)) touched.push(vertex);
    return summary;
  }

  /// Makes the touched summaries anew that are stale.
  void repair();
  /// Makes and touches all summaries, from as many sources at a time as stay in memory.
  void build();

  AggregatorRule rule;
  PagedRows messages;
  PagedRows summaries;
  PagedRows kept;  ///< At a vertex's master.
  StripedList touched;
  uint64_t repairs = 0;
  uint64_t followed_edges = 0;

 private:
  /// A call of `set_message` that has not been spread.
  struct Change {
    Vertex vertex = 0;
    uint32_t edges = 0;  // To follow.
    bool touches = false;
    bool outdates = false;
  };

  /// Nothing if the layer does not follow this edge.
  [[nodiscard]] std::optional<Tie> tie_of(Vertex vertex, const LiveEdge& edge) const {
    if (edge.count == 0 || (edge.neighbor == vertex && rule.has_own_loop())) return std::nullopt;
    // Only a repeated self-loop has more edges than weight; see `LiveGraph::add_arc`.
    const bool by_weight = rule.uses_weights() && (edge.neighbor != vertex || edge.count == 1);
    return Tie{by_weight ? edge.weight : edge.count, edge.type};
  }
  /// Only a rule that listens reads it, so the others are given `spare`, which saves a cache miss.
  const Message& message_as_target(Vertex vertex, const Message& spare) {
    return rule.listens() ? *messages.read<Message>(vertex) : spare;
  }
  void gather(Vertex vertex, Interval sources);
  void spread_to(StripeRange is_own);

  PagePool& pool_;
  Adjacency& edges_;
  const Vertex& vertices_;
  std::vector<Change> changes_;
  PagedRows before_;  // For each, the message that it has replaced.
  bool built_ = false;
};

}  // namespace windrow
