#include <algorithm>

#include "windrow/compression/byte_rle.h"
#include "windrow/storage/format/edge_blocks.h"

namespace windrow {
namespace {

/// A block starts with its number of edges (16 bits) and its form (8 bits).
constexpr size_t kHeaderSize = 3;

/// Gaps between keys, `(source - first source) << bits | target`.
constexpr uint8_t kKeys = 0;
/// Where keys would not fit 32 bits: gaps between sources, then the targets.
constexpr uint8_t kColumns = 1;

unsigned target_bits(Vertex width) { return static_cast<unsigned>(std::bit_width(width - 1)); }

}  // namespace

size_t encode_shard_block(const EdgeArrays& edges, Vertex width, MutableBytes out) {
  const uint64_t source_span = edges.last_source() - edges.first_source();
  const uint8_t form = source_span << target_bits(width) <= UINT32_MAX ? kKeys : kColumns;
  store(out.data(), static_cast<uint16_t>(edges.size));
  store(out.data() + 2, form);

  const unsigned bits = form == kKeys ? target_bits(width) : 0;
  const uint32_t target_mask = form == kKeys ? UINT32_MAX : 0;
  std::array<uint32_t, kBlockSize> gaps;
  gaps[0] = edges.targets[0] & target_mask;
  for (size_t i = 1; i < edges.size; ++i) {
    gaps[i] = ((edges.sources[i] - edges.sources[i - 1]) << bits) +
              ((edges.targets[i] - edges.targets[i - 1]) & target_mask);
  }
  size_t size = kHeaderSize + rle::encode({gaps.data(), edges.size}, out.subspan(kHeaderSize));
  if (form == kColumns) size += rle::encode({edges.targets.data(), edges.size}, out.subspan(size));
  return size;
}

bool decode_shard_block(Bytes in, Vertex first, Vertex last, Vertex target_bound,
                        EdgeArrays& edges) {
  if (in.size() < kHeaderSize) return false;
  const size_t count = load<uint16_t>(in.data());
  const auto form = load<uint8_t>(in.data() + 2);
  in = in.subspan(kHeaderSize);
  const auto consumed = rle::decode(in, count, edges.sources);
  if (count == 0 || form > kColumns || !consumed) return false;
  in = in.subspan(*consumed);
  edges.size = count;

  const std::span targets(edges.targets.data(), count);
  const rle::Maxima maxima = rle::unpack_gaps({edges.sources.data(), count}, targets,
                                              form == kKeys ? target_bits(target_bound) : 0, first);
  if (form == kColumns) {
    if (rle::decode(in, count, edges.targets) != in.size() || !targets_below(edges, target_bound))
      return false;
  } else if (!in.empty()) {
    return false;
  }
  return maxima.high <= last - first && maxima.low < target_bound &&
         edges.first_source() == first && edges.last_source() == last;
}

}  // namespace windrow
