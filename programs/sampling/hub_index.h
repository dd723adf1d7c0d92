#pragma once

#include <vector>

#include "windrow/engine/fetch/list_reader.h"
#include "windrow/storage/io/spill.h"

namespace windrow {

/// A long adjacency list in a scratch file, where any edge is found by one search in memory and one
/// read. An edge's *stretch* is its part of the range from 0 to the sum of the list's weights.
class HubIndex {
 public:
  struct Edge {
    double end;  ///< Of its stretch.
    uint64_t target;
  };

  /// Copies the list of `hub` to the end of `file`.
  HubIndex(Spill<Edge>& file, ListReader& reader, Vertex hub);

  [[nodiscard]] double total() const { return pages_.back().end; }

  /// The target whose stretch has `point`; past the end, the last one with a weight above 0.
  [[nodiscard]] Vertex target_at(double point) const;

  struct Stretch {
    double begin;
    double end;
    bool exists;
  };
  /// Of all edges to `target` together.
  [[nodiscard]] Stretch stretch_of(Vertex target) const;

 private:
  static constexpr size_t kPage = 256;

  /// The last edge that is `before`, and the first that is not, if there is one.
  template <class Before>
  std::pair<Edge, std::optional<Edge>> split(const Before& before) const;

  const Spill<Edge>& file_;
  uint64_t start_;
  uint64_t size_ = 0;
  std::vector<Edge> pages_;  // The last edge of each `kPage`.
  Vertex last_possible_ = UINT32_MAX;
};

}  // namespace windrow
