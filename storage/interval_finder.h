#pragma once

#include <vector>

#include "windrow/storage/graph.h"

namespace windrow {

/// Finds which of some consecutive intervals holds a vertex: a table gives it, or one shortly
/// before it. Narrow intervals come first in a store, so the first vertices have a finer table.
class IntervalFinder {
 public:
  /// The intervals start at `begin` and end at `ends`, of which there is at least one.
  IntervalFinder(Vertex begin, std::vector<Vertex> ends);

  [[nodiscard]] size_t find(Vertex vertex) const {
    const Vertex offset = vertex - begin_;
    size_t interval =
        table_[offset < kFineVertices ? offset >> kFineShift : kFineCells + (offset >> shift_)];
    while (vertex >= ends_[interval]) ++interval;
    return interval;
  }

 private:
  static constexpr unsigned kFineShift = 2;
  static constexpr Vertex kFineCells = 1 << 14;
  static constexpr Vertex kFineVertices = kFineCells << kFineShift;
  static constexpr Vertex kCoarseCells = 1 << 14;

  Vertex begin_;
  unsigned shift_ = 0;
  std::vector<Vertex> ends_;
  std::vector<uint32_t> table_;
};

}  // namespace windrow
