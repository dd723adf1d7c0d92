#pragma once

#include <memory>

#include "windrow/programs/communities/community_totals.h"
#include "windrow/programs/communities/level_graph.h"

namespace windrow {

/// Chooses a community for each vertex of a chunk, on one thread. It sees its own moves, and the
/// other vertices as they were when it began the chunk. It changes none of them.
class MovePlanner {
 public:
  struct Level {
    LevelGraph* graph;
    const Places* known;
    const Vertex* communities;  ///< Of the known vertices.
    /// Of the degrees in each community. In refinement, a vertex that has joined a group has
    /// `~group`.
    const CommunityTotals* totals;
    double resolution;
    double whole;  ///< All degrees.
  };

  struct Round {
    /// Null for all vertices.
    const Frontier* active = nullptr;
    /// Gets the neighbours of the vertices that move.
    Frontier* woken = nullptr;
    /// For refinement: a vertex looks only at neighbours in its own one of these communities.
    const Vertex* fences = nullptr;
    uint64_t seed = 0;
  };

  /// At most `kBlockSize` vertices. One whose list outgrows the table has a chunk to itself.
  struct Chunk {
    Interval vertices;
    uint64_t longest_list;
  };

  struct Move {
    Vertex vertex;
    Vertex to;
    Weight degree;
  };

  /// For the worker of this `number`, with a table of so many `slots`.
  static std::unique_ptr<MovePlanner> make(Engine& engine, const Level& level, const Round& round,
                                           size_t number, size_t slots);
  virtual ~MovePlanner() = default;

  /// In refinement: the group of a vertex that has this `total`.
  static Vertex group_of(Vertex vertex, Weight total) {
    return total < 0 ? static_cast<Vertex>(~total) : vertex;
  }

  /// Appends the chunk's moves, and returns their gain in weight.
  virtual double plan(const Chunk& chunk, std::span<Move>& moves) = 0;
};

}  // namespace windrow
