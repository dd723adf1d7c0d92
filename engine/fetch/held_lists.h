#pragma once

#include <algorithm>
#include <stdexcept>
#include <vector>

#include "windrow/engine/fetch/list_reader.h"
#include "windrow/storage/sort/records.h"

namespace windrow {

/// One thread's copies of the adjacency lists that it is about to use in no order. Fetching them
/// together reads each block once, and lets the reads overlap. They have no weights.
class HeldLists {
 public:
  /// With room for `edges`.
  HeldLists(MemoryBudget& memory, ListReader& reader, size_t edges)
      : reader_(reader), targets_(memory, edges) {}

  /// Holds as many of these lists as fit, in place of the earlier ones. `most_edges(vertex)` is at
  /// least the length of its list.
  template <class MostEdges>
  void hold(std::vector<Vertex> vertices, const MostEdges& most_edges) {
    sort_vertices(vertices);
    vertices.erase(std::unique(vertices.begin(), vertices.end()), vertices.end());
    vertices_.clear();
    size_t room = targets_.size();
    for (const Vertex vertex : vertices) {
      // A long list fills its blocks, so it gains little here.
      const uint64_t edges = most_edges(vertex);
      if (edges > std::min(room, kBlockSize)) continue;
      room -= edges;
      vertices_.push_back(vertex);
    }
    starts_.assign(1, 0);
    size_t used = 0;
    reader_.read(vertices_, [&](const AdjacencyList& list) {
      if (list.targets.size() > targets_.size() - used)
        throw std::logic_error("an adjacency list outgrew its degree");
      std::ranges::copy(list.targets, targets_.data() + used);
      used += list.targets.size();
      if (list.last) starts_.push_back(static_cast<uint32_t>(used));
    });
  }

  /// As `ListReader::read`, which it calls for the lists that it does not hold.
  template <class Visit>
  void read(std::span<const Vertex> vertices, const Visit& visit) {
    size_t missing = 0;  // Vertices before this one that are still to be read.
    auto held = vertices_.cbegin();
    for (size_t i = 0; i < vertices.size(); ++i) {
      held = std::lower_bound(held, vertices_.cend(), vertices[i]);
      if (held == vertices_.end() || *held != vertices[i]) {
        ++missing;
        continue;
      }
      if (missing > 0) reader_.read(vertices.subspan(i - missing, missing), std::cref(visit));
      missing = 0;
      const uint32_t* start = &starts_[held - vertices_.begin()];
      visit(
          AdjacencyList{vertices[i], {targets_.data() + start[0], targets_.data() + start[1]}, {}});
    }
    if (missing > 0) reader_.read(vertices.last(missing), std::cref(visit));
  }

 private:
  ListReader& reader_;
  Buffer<Vertex> targets_;
  std::vector<Vertex> vertices_;
  std::vector<uint32_t> starts_;
};

}  // namespace windrow
