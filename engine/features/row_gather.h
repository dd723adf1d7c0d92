#pragma once

#include "windrow/engine/features/vertex_matrix.h"

namespace windrow {

class HaloRows;

/// One shard's part of a `RowGather`.
struct RowTile {
  ShardVisit at;
  size_t columns;                    ///< Of the accumulators.
  std::byte* sums;                   ///< A row for each of the shard's targets.
  std::span<const RowView> sources;  ///< Valid for the edges alone.
  std::span<const RowView> targets;
  /// If the pass is `compensated`. They lie as `sums` do.
  std::byte* carries = nullptr;
  uint8_t* counts = nullptr;
  size_t panel = 0;  ///< Of the result.

  /// Counts a term for each of these targets. Sets `due` where the target's accumulators should
  /// then be moved into its carries.
  void count_terms(std::span<const Vertex> places, uint8_t* due) const;
};

/// A scan that gives each edge its ends' rows, and a row of accumulators for its target. Matrices
/// with several panels, which must be cut as the result is, take a scan for each. Edges reach an
/// accumulator in the same order whatever is in memory. On several ranks it is a collective, and
/// each rank gets its halo's rows of the sources from their owners.
struct RowGather {
  std::vector<const VertexMatrix*> sources;
  std::vector<const VertexMatrix*> targets = {};
  bool weights = false;
  /// For sums of floats. A float that has taken many terms loses the low bits of the next. So every
  /// 128 terms, `edges` moves an accumulator into a second float, its carry, and keeps only the
  /// rounding error. The carries are added back before `end`.
  bool compensated = false;

  std::function<void(const RowTile&)> begin = {};
  std::function<void(const RowTile&, const EdgeBlock&)> edges = {};
  /// Optional: called once for each target, with sources that include the target itself.
  std::function<void(const RowTile&, Interval vertices)> diagonal = {};
  /// Optional: turns accumulators into results.
  std::function<void(const RowTile&)> end = {};

  /// If the sources do not fit in memory, they pass in windows, once for each group of targets that
  /// does. Throws `BudgetError` if not even one interval fits.
  void run(Engine& engine, VertexMatrix& result) const;

 private:
  void run_with(Engine& engine, const HaloRows& halo, VertexMatrix& result) const;
};

/// For `diagonal`: visits a loop for each of `vertices` whose `weight` is not 0, in blocks.
void for_each_loop_block(const ShardVisit& at, Interval vertices,
                         const std::function<double(Vertex)>& weight,
                         const std::function<void(const EdgeBlock&)>& visit);

/// The width of panel at which a `RowGather` between matrices of `shape` is cheapest: narrow panels
/// read the edges again, and wide ones the sources. `given` says that the matrices are in memory
/// whatever the budget.
size_t cheapest_panel(Engine& engine, RowShape shape, bool given);

}  // namespace windrow
