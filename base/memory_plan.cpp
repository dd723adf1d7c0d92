#include "windrow/base/memory_plan.h"

namespace windrow {

// Each need gets its weight times a common level, kept between its least and its most. The highest
// level that fits is found by bisection.
void divide_memory(uint64_t memory, std::span<const Need> needs, std::span<uint64_t> shares) {
  const auto fits = [&](uint64_t level) {
    __uint128_t total = 0;
    for (size_t i = 0; i < needs.size(); ++i) {
      const auto wanted = __uint128_t{level} * static_cast<uint64_t>(needs[i].priority);
      shares[i] = std::max<uint64_t>(std::min<__uint128_t>(wanted, needs[i].most), needs[i].least);
      total += shares[i];
    }
    return total <= memory;
  };
  uint64_t level = 0;
  for (uint64_t step = uint64_t{1} << 63; step > 0; step /= 2)
    level += fits(level + step) ? step : 0;
  fits(level);
}

}  // namespace windrow
