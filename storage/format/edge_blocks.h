#pragma once

#include <array>
#include <optional>
#include <span>

#include "windrow/base/bytes.h"
#include "windrow/storage/graph.h"

namespace windrow {

/// One block's edges, sorted by source and then by target.
struct EdgeArrays {
  alignas(64) std::array<Vertex, kBlockSize> sources;
  /// In a shard, less the start of its interval.
  alignas(64) std::array<Vertex, kBlockSize> targets;
  size_t size = 0;

  [[nodiscard]] Vertex first_source() const { return sources[0]; }
  [[nodiscard]] Vertex last_source() const { return sources[size - 1]; }
};

inline bool targets_below(const EdgeArrays& edges, Vertex bound) {
  // Unlike a maximum, this vectorises well on any processor.
  uint32_t beyond = 0;
  for (size_t i = 0; i < edges.size; ++i) beyond |= edges.targets[i] >= bound ? 1 : 0;
  return beyond == 0;
}

// The encoders take at least one edge, write at most `kLargestBlock` bytes and return how many.
// The decoders are safe on any bytes. They take the range of sources that the index gives, and
// return false unless every source is in it and every target is below `target_bound`.

/// A block of the shard whose interval has `width` vertices.
size_t encode_shard_block(const EdgeArrays& edges, Vertex width, MutableBytes out);
bool decode_shard_block(Bytes in, Vertex first, Vertex last, Vertex target_bound,
                        EdgeArrays& edges);

/// A block of adjacency lists. Its sources span at most `kBlockSize` vertices.
size_t encode_list_block(const EdgeArrays& edges, MutableBytes out);
bool decode_list_block(Bytes in, Vertex first, Vertex last, Vertex target_bound, EdgeArrays& edges);

/// Where an adjacency list lies among its block's edges.
struct ListPlace {
  size_t first = 0;
  size_t size = 0;
};

/// Where a block says where the adjacency list of `source` is.
constexpr size_t list_entry_offset(Vertex first, Vertex source) {
  return size_t{source - first} * 2 * sizeof(uint16_t);
}
void prefetch_list(Bytes in, Vertex first, Vertex last, Vertex source);

/// The number of edges in the adjacency list of `source`; nothing if the block is malformed.
std::optional<size_t> list_size(Bytes in, Vertex first, Vertex last, Vertex source);

/// Writes that adjacency list alone, as a block whose first and last source it is. `out` shrinks to
/// the bytes used.
bool copy_list(Bytes in, Vertex first, Vertex last, Vertex source, MutableBytes& out);

/// Writes the targets at the ascending `positions` of that adjacency list to `picked`, which is
/// quicker than decoding all. There is at least one position, and all are below the adjacency
/// list's size.
bool pick_from_list(Bytes in, Vertex first, Vertex last, Vertex target_bound, Vertex source,
                    std::span<const uint32_t> positions, std::array<Vertex, kBlockSize>& scratch,
                    Vertex* picked);

/// Decodes the adjacency list of `source` alone to the front of `targets`; nothing if the block is
/// malformed.
std::optional<ListPlace> decode_list(Bytes in, Vertex first, Vertex last, Vertex target_bound,
                                     Vertex source, std::array<Vertex, kBlockSize>& targets);

}  // namespace windrow
