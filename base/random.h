#pragma once

#include <cstdint>

namespace windrow {

/// A bijection in which every input bit affects every output bit (the SplitMix64 finaliser).
constexpr uint64_t mix(uint64_t value) {
  value = (value ^ (value >> 30)) * 0xbf58476d1ce4e5b9;
  value = (value ^ (value >> 27)) * 0x94d049bb133111eb;
  return value ^ (value >> 31);
}

/// Maps evenly spread 64-bit values evenly onto [0, bound).
constexpr uint64_t scale_down(uint64_t value, uint64_t bound) {
  return static_cast<uint64_t>((static_cast<__uint128_t>(value) * bound) >> 64);
}

/// SplitMix64. Unlike the standard distributions it gives the same numbers on every platform, and
/// a stream costs nothing to start, so parallel work can take one per item.
class Random {
 public:
  explicit Random(uint64_t seed, uint64_t stream = 0) : state_(mix(mix(seed + kStep) + stream)) {}

  uint64_t next() { return mix(state_ += kStep); }
  uint64_t below(uint64_t bound) { return scale_down(next(), bound); }

  /// In [0, 1).
  double real() { return static_cast<double>(next() >> 11) * 0x1p-53; }

 private:
  static constexpr uint64_t kStep = 0x9e3779b97f4a7c15;
  uint64_t state_;
};

}  // namespace windrow
