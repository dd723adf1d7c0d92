#pragma once

#include "windrow/programs/communities/level_graph.h"

namespace windrow {

/// Moves the vertices of one graph between communities, to raise the modularity. It runs on all
/// threads, and the outcome does not depend on their number.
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
  LocalMoves(Engine& engine, LevelGraph& graph, double resolution, Vertex* communities);

  /// The graph's edges, in each direction.
  [[nodiscard]] uint64_t edges() const { return edges_; }
  /// The modularity with each vertex on its own.
  [[nodiscard]] double modularity_alone() const { return modularity_alone_; }

  /// Moves each vertex to its best community, and again those next to a move, while that pays.
  void settle();

  /// Leiden's refinement, after `settle`. Each vertex that is still alone may join a neighbour's
  /// group inside its community. Writes a vertex to `joined` for each, to which a path inside the
  /// community leads once all are united with theirs.
  void refine(uint64_t seed, Vertex* joined);

 private:
  struct Chunk {
    Interval vertices;
    uint64_t longest_list;
  };
  struct Move {
    Vertex vertex;
    Vertex to;
    Weight degree;
  };
  struct Round;
  class Worker;

  /// Sets `totals_` for `labels`. The first call also cuts the chunks and measures the graph.
  void weigh(const Vertex* labels);
  /// Returns the gain in modularity, as each thread saw it.
  double run(const Round& round);

  Engine& engine_;
  LevelGraph& graph_;
  double resolution_;
  Vertex* communities_;
  Buffer<Weight> totals_;  // Of the degrees in each community.
  std::vector<Chunk> chunks_;
  uint64_t edges_ = 0;
  double whole_ = 0;  // All degrees.
  double modularity_alone_ = 0;
};

}  // namespace windrow
