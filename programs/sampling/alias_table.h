#pragma once

#include "windrow/base/random.h"
#include "windrow/engine/engine.h"

namespace windrow {

/// Draws vertices in proportion to their shares, in constant time (Walker's alias method).
class AliasTable {
 public:
  static constexpr size_t kBytesPerVertex = 8;

  template <class Share>
  AliasTable(Engine& engine, const Share& share) : cells_(engine.vertex_array<Cell>()) {
    const Vertex count = engine.vertex_count();
    double mean = 0;
    for (Vertex vertex = 0; vertex < count; ++vertex) mean += share(vertex) / count;
    for (Vertex vertex = 0; vertex < count; ++vertex) cells_[vertex] = {1, vertex};
    if (mean == 0) return;
    const auto next = [&](Vertex from, bool large) {
      while (from < count && (share(from) >= mean) != large) ++from;
      return from;
    };
    // The large vertex tops up small ones until it is small itself, and is topped up by the next.
    Vertex large = next(0, true);
    double left = large < count ? share(large) / mean : 0;
    for (Vertex small = next(0, false); small < count && large < count;
         small = next(small + 1, false)) {
      cells_[small] = {static_cast<float>(share(small) / mean), large};
      left -= 1 - share(small) / mean;
      while (left < 1) {
        const Vertex heir = next(large + 1, true);
        if (heir == count) break;
        cells_[std::exchange(large, heir)] = {static_cast<float>(left), heir};
        left += share(heir) / mean - 1;
      }
    }
  }

  Vertex draw(Random& random) const {
    const auto vertex = static_cast<Vertex>(random.below(cells_.size()));
    return random.real() < cells_[vertex].kept ? vertex : cells_[vertex].other;
  }

 private:
  struct Cell {
    float kept;
    Vertex other;
  };
  Buffer<Cell> cells_;
};

}  // namespace windrow
