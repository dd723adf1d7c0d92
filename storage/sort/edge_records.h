#pragma once

#include <algorithm>
#include <bit>
#include <type_traits>

#include "windrow/storage/graph.h"
#include "windrow/storage/sort/records.h"

namespace windrow {

// Edges as records that sort by source, then target: a bare key, or a `KeyValue` with the weight.

template <class Record>
inline constexpr bool kHasWeight = std::is_same_v<Record, KeyValue>;

template <class Record>
constexpr Record edge_record(uint64_t source, uint64_t target, [[maybe_unused]] double weight) {
  const uint64_t key = source << 32 | target;
  if constexpr (kHasWeight<Record>) {
    return {std::bit_cast<uint64_t>(weight), key};
  } else {
    return key;
  }
}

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
