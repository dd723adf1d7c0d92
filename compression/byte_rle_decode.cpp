// Highway compiles this file once for each instruction set and picks one at run time.
#include <algorithm>
#include <array>

#include "windrow/compression/byte_rle.h"

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "windrow/compression/byte_rle_decode.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// clang-format on

HWY_BEFORE_NAMESPACE();
namespace windrow::rle::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

constexpr size_t kMostLanes = 16;
using Words = hn::CappedTag<uint32_t, kMostLanes>;

/// Two shuffles widen packed values of any width to 32 bits with no branch on the width: `words`
/// brings the bytes of four values into each 128-bit block, and `bytes` spreads them inside it.
struct Widening {
  alignas(64) std::array<int32_t, kMostLanes> words;
  alignas(64) std::array<uint8_t, 4 * kMostLanes> bytes;
};

constexpr Widening widening_for(size_t width) {
  Widening table{};
  for (size_t lane = 0; lane < kMostLanes; ++lane) {
    table.words[lane] = static_cast<int32_t>(lane / 4 * width + lane % 4);
    for (size_t byte = 0; byte < 4; ++byte) {
      table.bytes[4 * lane + byte] =
          static_cast<uint8_t>(byte < width ? lane % 4 * width + byte : 0x80);
    }
  }
  return table;
}

[[maybe_unused]] constexpr std::array kWidenings{widening_for(1), widening_for(2), widening_for(3),
                                                 widening_for(4)};

/// Widens `count` values, rounded up to whole vectors; reads and writes that far.
HWY_INLINE void widen_vectors(const std::byte* in, size_t width, size_t count, uint32_t* out) {
#if HWY_TARGET == HWY_SCALAR
  for (size_t i = 0; i < count; ++i) {
    out[i] = load<uint32_t>(in + i * width) & (UINT32_MAX >> (32 - 8 * width));
  }
#else
  const Words d;
  const hn::Repartition<uint8_t, Words> d8;
  const Widening& table = kWidenings[width - 1];
  const auto words = hn::SetTableIndices(d, table.words.data());
  const auto bytes = hn::Load(d8, table.bytes.data());
  const auto* from = reinterpret_cast<const uint8_t*>(in);
  for (size_t i = 0; i < count; i += hn::Lanes(d)) {
    const auto blocks =
        hn::TableLookupLanes(hn::BitCast(d, hn::LoadU(d8, from + i * width)), words);
    hn::StoreU(hn::BitCast(d, hn::TableLookupBytesOr0(hn::BitCast(d8, blocks), bytes)), d, out + i);
  }
#endif
}

/// The bytes consumed, or SIZE_MAX.
size_t decode_groups(Bytes in, size_t count, std::span<uint32_t> out) {
  size_t position = 0;
  for (size_t done = 0; done < count;) {
    if (position == in.size()) return SIZE_MAX;
    const auto header = static_cast<size_t>(in[position++]);
    const size_t width = (header >> 6) + 1;
    const size_t length = (header & 63) + 1;
    const size_t left = in.size() - position;
    if (length > count - done || length * width > left) return SIZE_MAX;

    // Vectors overshoot, so near the end of either span the group goes through padded copies.
    const std::byte* from = in.data() + position;
    if (HWY_LIKELY(length * width + 4 * kMostLanes <= left &&
                   round_up(length, kMostLanes) <= out.size() - done)) {
      widen_vectors(from, width, length, out.data() + done);
    } else {
      std::array<std::byte, 4 * (kLongestGroup + kMostLanes)> padded{};
      std::array<uint32_t, kLongestGroup> values;
      std::memcpy(padded.data(), from, length * width);
      widen_vectors(padded.data(), width, length, values.data());
      std::copy_n(values.data(), length, out.data() + done);
    }
    position += length * width;
    done += length;
  }
  return position;
}

/// Adds to each lane the one `kDistance` below it.
template <uint32_t kDistance, class Vector>
HWY_INLINE Vector add_lower_lane(Vector sums) {
  const Words d;
  if (kDistance >= hn::Lanes(d)) return sums;
  const auto distance = hn::Set(d, kDistance);
  const auto from = hn::Sub(hn::Max(hn::Iota(d, 0), distance), distance);
  const auto lower = hn::TableLookupLanes(sums, hn::IndicesFromVec(d, from));
  // GCC keeps a comparison's mask in a register, but makes that of `FirstN` anew in each turn.
  return hn::Add(sums,
                 hn::IfThenElseZero(hn::Lt(hn::Set(d, kDistance - 1), hn::Iota(d, 0)), lower));
}

Maxima unpack_keys(std::span<uint32_t> high, std::span<uint32_t> low, unsigned bits,
                   uint32_t base) {
  const Words d;
  const size_t lanes = hn::Lanes(d);
  const uint32_t mask = (1U << bits) - 1;
  const auto last_lane = hn::IndicesFromVec(d, hn::Set(d, static_cast<uint32_t>(lanes - 1)));
  auto carry = hn::Zero(d);
  auto max_high = hn::Zero(d);
  auto max_low = hn::Zero(d);
  size_t i = 0;
  for (; i + lanes <= high.size(); i += lanes) {
    const auto gaps = hn::LoadU(d, high.data() + i);
    const auto sums =
        add_lower_lane<8>(add_lower_lane<4>(add_lower_lane<2>(add_lower_lane<1>(gaps))));
    const auto keys = hn::Add(sums, carry);
    carry = hn::TableLookupLanes(keys, last_lane);
    const auto highs = hn::Shr(keys, hn::Set(d, bits));
    const auto lows = hn::And(keys, hn::Set(d, mask));
    hn::StoreU(hn::Add(highs, hn::Set(d, base)), d, high.data() + i);
    hn::StoreU(lows, d, low.data() + i);
    max_high = hn::Max(max_high, highs);
    max_low = hn::Max(max_low, lows);
  }
  Maxima maxima{hn::GetLane(hn::MaxOfLanes(d, max_high)), hn::GetLane(hn::MaxOfLanes(d, max_low))};
  for (uint32_t key = hn::GetLane(carry); i < high.size(); ++i) {
    key += high[i];
    high[i] = (key >> bits) + base;
    low[i] = key & mask;
    maxima = {std::max(maxima.high, key >> bits), std::max(maxima.low, low[i])};
  }
  return maxima;
}

const char* target_name() { return hwy::TargetName(HWY_TARGET); }

}  // namespace windrow::rle::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace windrow::rle {

HWY_EXPORT(decode_groups);
HWY_EXPORT(unpack_keys);
HWY_EXPORT(target_name);

std::optional<size_t> decode(Bytes in, size_t count, std::span<uint32_t> out) {
  if (count > out.size()) return std::nullopt;
  const size_t consumed = HWY_DYNAMIC_DISPATCH(decode_groups)(in, count, out);
  return consumed == SIZE_MAX ? std::nullopt : std::optional(consumed);
}

Maxima unpack_gaps(std::span<uint32_t> high, std::span<uint32_t> low, unsigned bits,
                   uint32_t base) {
  return HWY_DYNAMIC_DISPATCH(unpack_keys)(high, low, bits, base);
}

std::string simd_target() {
  const std::string name = HWY_DYNAMIC_DISPATCH(target_name)();
  return name.starts_with("AVX3") ? "AVX-512" : name;
}

}  // namespace windrow::rle
#endif
