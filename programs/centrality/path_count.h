#pragma once

#include <bit>
#include <cstdint>
#include <utility>

namespace windrow {

/// A number that is 0 or positive, with a fraction of 40 bits and an exponent of 24. It counts
/// paths where a double cannot, as across a grid of 600 by 600 vertices.
class WideCount {
 public:
  WideCount() = default;
  /// `value` is positive.
  explicit WideCount(double value) : WideCount(value, 0) {}

  friend WideCount operator+(WideCount a, WideCount b) {
    if (a.bits_ < b.bits_) std::swap(a, b);
    const int64_t gap = a.exponent() - b.exponent();
    if (b.bits_ == 0 || gap > kFractionBits) return a;
    return {a.mantissa() + b.mantissa() * power_of_two(-gap), a.exponent()};
  }

  /// 1 / (`a` × `factor`), for a factor from 1 to 2^100.
  friend WideCount reciprocal(WideCount a, double factor) {
    return {1 / (a.mantissa() * factor), -a.exponent()};
  }

  /// For a product that is not huge.
  friend double operator*(WideCount a, WideCount b) {
    const int64_t exponent = a.exponent() + b.exponent();
    if (a.bits_ == 0 || b.bits_ == 0 || exponent < -kDoubleBias / 2) return 0;
    return a.mantissa() * b.mantissa() * power_of_two(exponent);
  }

  /// Whether it leaves room for sums and for its reciprocal.
  friend bool is_in_range(WideCount a) { return a.exponent() < kBias - 128; }

 private:
  static constexpr int kFractionBits = 40;
  static constexpr int kDroppedBits = 52 - kFractionBits;
  static constexpr int64_t kBias = 1 << 23;
  static constexpr int64_t kDoubleBias = 1023;

  /// `value` × 2^`exponent`, rounded.
  WideCount(double value, int64_t exponent)
      : bits_(((std::bit_cast<uint64_t>(value) + (1 << (kDroppedBits - 1))) >> kDroppedBits) +
              (static_cast<uint64_t>(exponent + kBias - kDoubleBias) << kFractionBits)) {}

  static double power_of_two(int64_t exponent) {
    return std::bit_cast<double>(static_cast<uint64_t>(exponent + kDoubleBias) << 52);
  }
  [[nodiscard]] int64_t exponent() const {
    return static_cast<int64_t>(bits_ >> kFractionBits) - kBias;
  }
  [[nodiscard]] double mantissa() const {
    return std::bit_cast<double>(std::bit_cast<uint64_t>(1.0) |
                                 bits_ << (64 - kFractionBits) >> kDroppedBits);
  }

  uint64_t bits_ = 0;
};

// The same for counts that a double holds.
inline double reciprocal(double count, double factor) { return 1 / (count * factor); }
inline bool is_in_range(double count) { return count < 0x1p896; }

}  // namespace windrow
