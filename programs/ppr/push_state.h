#pragma once

#include <cmath>
#include <unordered_map>

#include "windrow/programs/ppr/ppr.h"

namespace windrow {

/// Forward push for a caller who fetches the adjacency lists: the pop and push operators of Deng et
/// al.'s PPR engine. Vertices may be in any numbering. Its memory is outside the budget.
class PushState {
 public:
  PushState(const PprOptions& options, Vertex source);

  /// The vertices that pushes have reached for the first time, and whose out-weights `pop` needs.
  [[nodiscard]] const std::vector<Vertex>& unweighed() const { return unweighed_; }

  /// The vertices whose residual has risen above epsilon times their out-weight since the last
  /// call, ascending. At first, the source. `out_weights` are those of the first unweighed
  /// vertices.
  std::vector<Vertex> pop(std::span<const double> out_weights);

  /// Moves alpha of the vertex's residual to its score, and the rest along its edges, or to the
  /// source if it has none. `weights` may be empty.
  void push(Vertex vertex, std::span<const Vertex> targets, std::span<const double> weights);

  struct Entry {
    double score = 0;
    double residual = 0;
    double threshold = HUGE_VAL;
    bool waiting = false;
  };
  [[nodiscard]] const std::unordered_map<Vertex, Entry>& entries() const { return entries_; }

 private:
  Entry& entry_of(Vertex vertex);
  void add(Vertex vertex, double amount);

  PprOptions options_;
  Vertex source_;
  std::unordered_map<Vertex, Entry> entries_;
  std::vector<Vertex> unweighed_;
  std::vector<Vertex> waiting_;
};

}  // namespace windrow
