#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>

#include "windrow/base/bytes.h"

/// Byte-RLE, the run-length-encoded byte code of Ligra+. A sequence is a series of groups. A group
/// is a header byte, `(width - 1) << 6 | (count - 1)`, then `count` (1 to 64) little-endian values
/// of `width` (1 to 4) bytes each. Sequences can be concatenated.
namespace windrow::rle {

inline constexpr size_t kLongestGroup = 64;

/// The encoder starts a group only at a multiple of this many values: the decoder pays a
/// mispredicted branch per group, and far less per value.
inline constexpr size_t kCell = 16;

/// Room that `encode` needs for `count` values.
constexpr size_t encoded_bound(size_t count) { return 4 * count + count / kCell + 1; }

/// Encodes `values` into `out`, which holds `encoded_bound` bytes, and returns the bytes used.
size_t encode(std::span<const uint32_t> values, MutableBytes out);

/// Decodes `count` values to the front of `out` and returns the bytes consumed, or nothing if `in`
/// does not start with whole groups of exactly that many values. Safe on any bytes. The rest of
/// `out` may be overwritten.
std::optional<size_t> decode(Bytes in, size_t count, std::span<uint32_t> out);

/// `decode`, inline for a sequence of one short group, where a call would cost more than the work.
inline bool decode_short(Bytes in, size_t count, std::span<uint32_t> out) {
  constexpr size_t kShort = 8;
  const size_t header = in.empty() ? 0 : static_cast<size_t>(in[0]);
  if (count > kShort || (header & 63) + 1 != count || in.size() <= 4 * kShort ||
      out.size() < kShort) {
    return decode(in, count, out).has_value();
  }
  const size_t width = (header >> 6) + 1;
  const uint32_t mask = UINT32_MAX >> (32 - 8 * width);
  for (size_t i = 0; i < kShort; ++i) out[i] = load<uint32_t>(in.data() + 1 + i * width) & mask;
  return true;
}

/// Whole groups inside a sequence.
struct Groups {
  size_t offset = 0;  ///< In bytes.
  size_t first = 0;   ///< The position of their first value.
  size_t count = 0;
};

/// The groups that hold the `count` values from position `first` on, found from headers alone.
inline std::optional<Groups> find_groups(Bytes in, size_t first, size_t count) {
  Groups groups;
  for (size_t offset = 0; groups.first + groups.count < first + count;) {
    if (offset >= in.size()) return std::nullopt;
    const auto header = static_cast<size_t>(in[offset]);
    const size_t length = (header & 63) + 1;
    offset += 1 + length * ((header >> 6) + 1);
    groups.count += length;
    if (groups.first + groups.count <= first) groups = {offset, groups.first + groups.count, 0};
  }
  return groups.offset <= in.size() ? std::optional(groups) : std::nullopt;
}

/// The largest of each part of the keys in `unpack_gaps`, without the base.
struct Maxima {
  uint32_t high = 0;
  uint32_t low = 0;
};

/// Sums the gaps in `high` into keys (modulo 2^32) and splits each: its low `bits` (below 32) bits
/// go to `low`, and the others, plus `base`, replace the gap.
Maxima unpack_gaps(std::span<uint32_t> high, std::span<uint32_t> low, unsigned bits, uint32_t base);

/// The instruction set that the decoder chose on this processor, such as "AVX2".
std::string simd_target();

/// Maps small differences of either sign to small numbers.
template <class Unsigned>
constexpr Unsigned zigzag(Unsigned difference) {
  return (difference << 1) ^ (0 - (difference >> (8 * sizeof(Unsigned) - 1)));
}

template <class Unsigned>
constexpr Unsigned unzigzag(Unsigned code) {
  return (code >> 1) ^ (0 - (code & 1));
}

}  // namespace windrow::rle
