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

  /// `communities` has a number below the graph's size for each `known` vertex. It is changed in
  /// place.
  LocalMoves(Engine& engine, const Team& team, LevelGraph& graph, const Places& known,
             double resolution, Vertex* communities);

  /// The graph's edges, in each direction.
  [[nodiscard]] uint64_t edges() const { return edges_; }
  /// The modularity with each vertex on its own.
  [[nodiscard]] double modularity_alone() const { return modularity_alone_; }

  /// Moves each vertex to its best community, and again those next to a move, while that pays.
  void settle();

  /// Leiden's refinement, after `settle`. Each vertex that is still alone may join a neighbour's
  /// group inside its community. Writes one vertex of each group for its known members.
  void refine(uint64_t seed, VertexState<Vertex>& groups);

 private:
  using Chunk = MovePlanner::Chunk;
  using Move = MovePlanner::Move;
  using Round = MovePlanner::Round;

  /// What a rank needs to apply a move whose vertex or new community it has not heard of.
  struct [[gnu::packed]] Background {
    Vertex from;
    Weight total;  ///< Of the new community, before the wave.
  };
  /// The moves of one chunk. On one machine they have no backgrounds.
  struct ChunkMoves {
    std::span<Move> moves;
    Background* backgrounds = nullptr;
  };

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
  /// Fills `wave` with the moves of all ranks, for each `step`-th chunk from the `first` on.
  void plan_wave(std::span<const std::unique_ptr<MovePlanner>> planners, size_t first, size_t step,
                 std::span<ChunkMoves> wave, std::span<double> gains);
  /// Takes up the totals of the communities that known vertices are about to enter.
  void learn_totals(std::span<const ChunkMoves> wave);
  void apply_moves(std::span<const ChunkMoves> wave);
  void apply_joins(std::span<const ChunkMoves> wave);

  Engine& engine_;
  const Team& team_;
  Deal deal_;
  LevelGraph& graph_;
  const Places& known_;
  double resolution_;
  Vertex* communities_;
  CommunityTotals totals_;  // See `MovePlanner::Level`.
  std::vector<Chunk> chunks_;
  uint64_t edges_ = 0;
  double whole_ = 0;  // All degrees.
  double modularity_alone_ = 0;
};

}  // namespace windrow
