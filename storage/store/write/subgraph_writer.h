#pragma once

#include <optional>

#include "windrow/storage/store/store_builder.h"
#include "windrow/storage/store/write/intervals.h"

namespace windrow {

/// Some of the numbers below a bound, which are numbered anew in their order.
class Selection {
 public:
  /// `words` have a bit for each number.
  Selection(MemoryBudget& memory, std::span<const uint64_t> words);

  [[nodiscard]] Vertex size() const { return before_[words_.size()]; }
  [[nodiscard]] bool contains(Vertex old) const { return (words_[old / 64] >> old % 64 & 1) != 0; }
  [[nodiscard]] Vertex number_of(Vertex old) const {
    return before_[old / 64] + std::popcount(words_[old / 64] & ~(UINT64_MAX << old % 64));
  }

 private:
  Buffer<uint64_t> words_;
  Buffer<Vertex> before_;  // For each word, the members in those before it.
};

struct EdgeChoice {
  std::optional<double> least_weight;
  std::vector<EdgeType> types;  ///< Ascending; none for all.
};

/// Writes a store of the chosen edges of `from` that have both ends among `vertices`. Vertices,
/// ids and edges all keep their order, so nothing is sorted.
void write_subgraph(Workspace& workspace, const Store& from, const Selection& vertices,
                    const EdgeChoice& edges, const Layout& layout, StoreBuilder& builder);

}  // namespace windrow
