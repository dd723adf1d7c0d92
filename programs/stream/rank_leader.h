#pragma once

#include "windrow/engine/live/live_graph.h"
#include "windrow/programs/stream/directives.h"
#include "windrow/programs/stream/embedder.h"
#include "windrow/programs/stream/hdrf.h"

namespace windrow {

/// Rank 0's side of a stream on several ranks. It deals the edges and features out, and fetches
/// them back when the graph asks. The others run a `RankWorker`.
class RankLeader final : public LiveGraph::Holders {
 public:
  /// From now on, `graph` keeps its edges and features here. It must be empty.
  RankLeader(PagePool& pool, Cluster& cluster, LiveGraph& graph);

  /// What rank 0 holds itself.
  GraphShare share;
  Hdrf hdrf;

  /// Gives a new edge its part, and returns the edge's rank.
  size_t rank_for(Vertex source, LiveEdge& edge);
  /// These pass news to the rank that it is for. They return it if that is rank 0.
  std::optional<EdgeNews> route(Vertex source, const LiveEdge& before, const LiveEdge& after);
  std::optional<VertexNews> route(VertexNews news);
  /// Tells all other ranks, at once.
  void tell(Directive directive);

  /// Collective, with `RankWorker::save_snapshot`. See `write_snapshot`.
  void save_snapshot(Workspace& workspace, const std::string& folder);

  void find_edges(std::span<LiveGraph::Arc> arcs) override;
  void for_each_edge(Vertex vertex, bool outgoing, const LiveGraph::EdgeVisitor& visit) override;
  void for_each_list(const LiveGraph::ListStart& start,
                     const LiveGraph::EdgeVisitor& visit) override;
  void set_features(Vertex vertex, std::span<const float> values) override;
  void read_features(std::span<const Vertex> vertices, std::span<float> rows) override;

 private:
  /// A vertex that has no master gets that of `part_if_none`, or any.
  size_t master_of(Vertex vertex, std::optional<size_t> part_if_none = {});
  /// Calls `visit(rank)` for each other rank whose bit is set.
  template <class Visit>
  void for_each_other(uint64_t ranks, const Visit& visit);
  /// Sends each other rank its items, unless it has none.
  template <class Item>
  void ask(Directive directive, const std::vector<std::vector<Item>>& items);
  void send_names();

  Cluster& cluster_;
  LiveGraph& graph_;
  std::vector<OutStream> to_ranks_;
  std::vector<InStream> from_ranks_;
};

}  // namespace windrow
