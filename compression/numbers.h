#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "windrow/base/bytes.h"
#include "windrow/compression/byte_rle.h"

/// Lossless codes for short columns of 64-bit integers and doubles, on top of byte-RLE.
/// docs/format.md gives the bytes.
namespace windrow::numbers {

inline constexpr size_t kLongestColumn = 4096;

/// Room that `encode` needs for `count` values.
constexpr size_t encoded_bound(size_t count) { return 12 + 2 * rle::encoded_bound(count); }

/// Encodes at most `kLongestColumn` values and returns the bytes used.
size_t encode(std::span<const uint64_t> values, MutableBytes out);
size_t encode(std::span<const double> values, MutableBytes out);

/// Decodes all of `in` to the front of `out` and returns the number of values, or nothing if `in`
/// is malformed or holds too many. Safe on any bytes.
std::optional<size_t> decode(Bytes in, std::span<uint64_t> out);
std::optional<size_t> decode(Bytes in, std::span<double> out);

/// Fills `out` with the values from position `first` on, at a cost that barely depends on the
/// others. False if `in` is malformed or too short. Safe on any bytes.
bool decode_range(Bytes in, size_t first, std::span<double> out);

}  // namespace windrow::numbers
