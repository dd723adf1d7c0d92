#pragma once

#include <unordered_map>

#include "windrow/programs/ppr/ppr.h"

namespace windrow {

/// Forward push for a caller who fetches the adjacency lists: the pop and push operators of Deng et
/// al.'s PPR engine. Vertices may be in any numbering that `out_weight` knows. Its memory is
/// outside the budget.
class PushState {
 public:
  PushState(const PprOptions& options, Vertex source, std::function<double(Vertex)> out_weight);

  /// The vertices whose residual has risen above epsilon times their out-weight since the last
  /// call, ascending. At first, the source.
  std::vector<Vertex> pop();

  /// Moves alpha of the vertex's residual to its score, and the rest along its edges, or to the
  /// source if it has none. `weights` may be empty.
  void push(Vertex vertex, std::span<const Vertex> targets, std::span<const double> weights);

  struct Entry {
    double score = 0;
    double residual = 0;
    double threshold = 0;
    bool waiting = false;
  };
  [[nodiscard]] const std::unordered_map<Vertex, Entry>& entries() const { return entries_; }

 private:
  Entry& entry_of(Vertex vertex);
  void add(Vertex vertex, double amount);

  PprOptions options_;
  Vertex source_;
  std::function<double(Vertex)> out_weight_;
  std::unordered_map<Vertex, Entry> entries_;
  std::vector<Vertex> waiting_;
};

}  // namespace windrow
