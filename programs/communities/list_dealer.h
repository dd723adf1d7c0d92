// Takes adjacency lists to the ranks that have their stretches.
#pragma once

#include "windrow/programs/communities/level_graph.h"

namespace windrow {

/// A collective. On one machine it passes each list straight on.
class ListDealer {
 public:
  /// `keep` gets the pieces of this rank's lists, in no order, and on several threads.
  ListDealer(const Engine& engine, const Team& team, Vertex vertices, bool weighted,
             AdjacencyLists::Visitor keep);

  /// A piece of at most `kBlockSize` edges. Thread-safe for different workers.
  void add(size_t worker, const AdjacencyList& piece);
  void finish();

 private:
  void take(size_t worker, Bytes records);

  Deal deal_;
  Vertex vertices_;
  bool weighted_;
  AdjacencyLists::Visitor keep_;
  std::optional<Exchange> exchange_;
  std::vector<Vertex> targets_ = std::vector<Vertex>(kBlockSize);
  std::vector<double> weights_ = std::vector<double>(kBlockSize);
};

/// The spare memory, less what this rank's state may need on a graph of so many `vertices`. Which
/// of them it knows shows only once the lists are dealt.
uint64_t spare_for_lists(Engine& engine, const Team& team, Vertex vertices);

/// Collective: deals the lists of the parts' undirected `graph`. `scale` is as for a `LevelGraph`.
LevelGraph deal_finest_graph(Engine& graph, const Team& team, double scale);

}  // namespace windrow
