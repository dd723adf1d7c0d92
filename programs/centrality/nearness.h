// Closeness and harmonic centrality, which both sum up the hops from other vertices to a vertex.
#pragma once

#include <bit>

#include "windrow/engine/engine.h"

namespace windrow {

enum class Nearness { kCloseness, kHarmonic };

/// What some sources have brought to one vertex.
struct [[gnu::packed, gnu::aligned(4)]] Arrivals {
  /// Of the hops; for harmonic centrality, of their reciprocals in fixed point. An estimate of that
  /// keeps the three largest values of 255 - hops in the top three bytes.
  uint64_t sum;
  uint32_t count;  ///< Of the sources.

  /// Once it is known, the centrality takes the place of the sum.
  [[nodiscard]] bool is_final() const { return count == UINT32_MAX; }
  [[nodiscard]] double centrality() const { return std::bit_cast<double>(uint64_t{sum}); }
};

struct NearnessOfAll {
  VertexState<Arrivals> vertices;  ///< All are final.
  uint64_t sources = 0;
  double effective_diameter = 0;
};

/// The least that `nearness_of_all` takes: narrow searches, and a few sets of vertices.
inline constexpr VertexMemory kNearnessMemory{2 * sizeof(uint16_t) + 3};

/// From so many random sources, which gives exact values if those are all vertices. A vertex that
/// few of them reach gets more.
NearnessOfAll nearness_of_all(Engine& engine, Nearness kind, uint64_t samples, uint64_t seed);

/// The exact values of some vertices, in ascending order of vertex. It calls `take(vertex, value)`.
void exact_nearness(Engine& engine, Nearness kind, const Frontier& vertices,
                    const std::function<void(Vertex, double)>& take);

}  // namespace windrow
