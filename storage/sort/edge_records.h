#pragma once

#include <algorithm>
#include <bit>
#include <type_traits>

#include "windrow/storage/format/manifest.h"
#include "windrow/storage/graph.h"
#include "windrow/storage/sort/records.h"

namespace windrow {

// Edges as records that sort by source, then target: a bare key, or a `KeyValue` with the weight.

template <class Record>
inline constexpr bool kHasWeight = std::is_same_v<Record, KeyValue>;

template <class Record>
constexpr Record edge_record(uint64_t key, [[maybe_unused]] double weight) {
  if constexpr (kHasWeight<Record>) {
    return {std::bit_cast<uint64_t>(weight), key};
  } else {
    return key;
  }
}

template <class Record>
constexpr Record edge_record(uint64_t source, uint64_t target, double weight) {
  return edge_record<Record>(source << 32 | target, weight);
}

/// Keys that may end in the edge's type, so that edges of different types are no repeats. Without
/// types they are the usual keys.
struct EdgeKeys {
  unsigned source_shift = 32;
  unsigned type_bits = 0;

  static EdgeKeys of(const Manifest& graph) {
    const unsigned type_bits = bits_for(graph.edge_types.size());
    return {std::max(32U, bits_for(graph.vertices) + type_bits), type_bits};
  }
  /// Without spare bits between the ends.
  static EdgeKeys tight(const Manifest& graph) {
    const unsigned type_bits = bits_for(graph.edge_types.size());
    return {bits_for(graph.vertices) + type_bits, type_bits};
  }
  [[nodiscard]] bool fit(uint64_t vertices) const {
    return source_shift + bits_for(vertices) <= 64;
  }

  [[nodiscard]] uint64_t key(uint64_t source, uint64_t target, uint64_t type) const {
    return source << source_shift | target << type_bits | type;
  }
  [[nodiscard]] Vertex source(const auto& edge) const {
    return static_cast<Vertex>(key_of(edge) >> source_shift);
  }
  [[nodiscard]] Vertex target(const auto& edge) const {
    return static_cast<Vertex>(below(source_shift, key_of(edge)) >> type_bits);
  }
  [[nodiscard]] EdgeType type(const auto& edge) const {
    return static_cast<EdgeType>(below(type_bits, key_of(edge)));
  }

 private:
  static unsigned bits_for(uint64_t count) {
    return count == 0 ? 0 : static_cast<unsigned>(std::bit_width(count - 1));
  }
  static uint64_t below(unsigned bits, uint64_t key) { return key & ((uint64_t{1} << bits) - 1); }
};

template <class Record>
constexpr Vertex source_of(const Record& edge) {
  return static_cast<Vertex>(key_of(edge) >> 32);
}

template <class Record>
constexpr Vertex target_of(const Record& edge) {
  return static_cast<Vertex>(key_of(edge));
}

constexpr double weight_of(const KeyValue& edge) { return std::bit_cast<double>(edge.value); }
constexpr double weight_of(uint64_t /*edge*/) { return 1; }

// These collapse the repeats in sorted edges, in place, and return how many edges remain.

inline size_t add_up_repeats(std::span<uint64_t> edges) {
  size_t kept = std::min<size_t>(edges.size(), 1);
  uint64_t previous = edges.empty() ? 0 : edges[0];
  for (const uint64_t edge : edges.subspan(kept)) {
    edges[kept] = edge;
    kept += edge != previous ? 1 : 0;
    previous = edge;
  }
  return kept;
}

inline size_t add_up_repeats(std::span<KeyValue> edges) {
  return fold_equal_keys(edges, [](uint64_t a, uint64_t b) {
    return std::bit_cast<uint64_t>(std::bit_cast<double>(a) + std::bit_cast<double>(b));
  });
}

}  // namespace windrow
