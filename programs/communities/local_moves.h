#pragma once

#include "windrow/programs/communities/level_graph.h"
#include "windrow/programs/communities/move_planner.h"

namespace windrow {

/// Moves the vertices of one graph between communities, to raise the modularity. It runs on all
/// threads and ranks, and the outcome does not depend on their number.
///
/// The vertices are cut into chunks, which are taken in waves. One thread goes through a chunk in
/// order. It sees its own moves, and the other chunks as they were when the wave began. A wave is a
/// small share of the graph, in chunks that lie far apart, so few of its moves clash.
class LocalMoves {
 public:
  static constexpr size_t kBytesPerVertex = sizeof(Weight);

  /// What it needs beside those bytes.
  static uint64_t least_memory(const Engine& engine);

  /// `communities` has a number below the graph's size for each vertex. It is changed in place.
  LocalMoves(Engine& engine, const Team& team, LevelGraph& graph, double resolution,
             Vertex* communities);

  /// The graph's edges, in each direction.
  [[nodiscard]] uint64_t edges() const { return edges_; }
  /// The modularity with each vertex on its own.
  [[nodiscard]] double modularity_alone() const { return modularity_alone_; }

  /// Moves each vertex to its best community, and again those next to a move, while that pays.
  void settle();

  /// Leiden's refinement, after `settle`. Each vertex that is still alone may join a neighbour's
  /// group inside its community. Writes one vertex of each group for all its members.
  void refine(uint64_t seed, VertexState<Vertex>& groups);

 private:
  using Chunk = MovePlanner::Chunk;
  using Move = MovePlanner::Move;
  using Round = MovePlanner::Round;

  /// What weighing finds in a stretch of vertices.
  struct Measures {
    uint64_t edges = 0;
    Weight degrees = 0;
    Weight loops = 0;
    double squares = 0;
  };
  struct Stretch {
    Measures measures;
    std::vector<Chunk> chunks;
  };

  /// Writes the degree of each of `vertices` too.
  Stretch measure(size_t worker, Interval vertices, Weight* degrees) const;
  /// Sets `totals_` for `labels`, or with null for each vertex on its own. The first call also cuts
  /// the chunks and measures the graph.
  void weigh(const Vertex* labels);
  /// Returns the gain in modularity, as each thread saw it.
  double run(const Round& round);
  void apply_moves(std::span<const std::span<Move>> moves);
  void apply_joins(std::span<const std::span<Move>> moves);

  Engine& engine_;
  const Team& team_;
  LevelGraph& graph_;
  double resolution_;
  Vertex* communities_;
  Buffer<Weight> totals_;  // See `MovePlanner::Level`.
  std::vector<Chunk> chunks_;
  uint64_t edges_ = 0;
  double whole_ = 0;  // All degrees.
  double modularity_alone_ = 0;
};

}  // namespace windrow
