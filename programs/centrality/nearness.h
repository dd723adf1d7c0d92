// Closeness and harmonic centrality, which both sum up the hops from other vertices to a vertex.
#pragma once

#include <bit>

#include "windrow/engine/engine.h"

namespace windrow {

enum class Nearness { kCloseness, kHarmonic };

/// What some sources have brought to one vertex.
struct Arrivals {
  uint64_t sum;      ///< Of the hops; for harmonic centrality, of their reciprocals in fixed point.
  uint32_t count;    ///< Of the sources.
  uint32_t nearest;  ///< The three largest of 1,023 - hops, in ten bits each.

  /// Once it is known, the centrality takes the place of the sum.
  [[nodiscard]] bool is_final() const { return count == UINT32_MAX; }
  [[nodiscard]] double centrality() const { return std::bit_cast<double>(sum); }
};

struct NearnessOfAll {
  VertexState<Arrivals> vertices;  ///< All are final.
  uint64_t sources = 0;
  double effective_diameter = 0;
};

/// The least that `nearness_of_all` takes.
inline constexpr VertexMemory kNearnessMemory{sizeof(Arrivals) + 2 * sizeof(uint16_t) + 2};

/// From so many random sources, which gives exact values if those are all vertices. A vertex that
/// few of them reach gets more.
NearnessOfAll nearness_of_all(Engine& engine, Nearness kind, uint64_t samples, uint64_t seed);

/// The exact values of some vertices, in ascending order of vertex. It calls `take(vertex, value)`.
void exact_nearness(Engine& engine, Nearness kind, const Frontier& vertices,
                    const std::function<void(Vertex, double)>& take);

}  // namespace windrow
