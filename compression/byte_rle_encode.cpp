#include <algorithm>

#include "windrow/compression/byte_rle.h"

namespace windrow::rle {
namespace {

/// Bytes that the encoder will waste to save the decoder a group.
constexpr size_t kGroupPenalty = 8;

size_t cell_width(std::span<const uint32_t> values) {
  uint32_t bits = 1;
  if (values.size() >= kCell) {
    for (size_t i = 0; i < kCell; ++i) bits |= values[i];
  } else {
    for (const uint32_t value : values) bits |= value;
  }
  return divide_up(std::bit_width(bits), 8);
}

}  // namespace

size_t encode(std::span<const uint32_t> values, MutableBytes out) {
  std::byte* next = out.data();
  size_t next_width = cell_width(values);
  while (!values.empty()) {
    size_t width = next_width;
    size_t count = std::min(kCell, values.size());
    while (count < values.size()) {
      const size_t cell = std::min(kCell, values.size() - count);
      next_width = cell_width(values.subspan(count));
      const size_t waste =
          next_width > width ? (next_width - width) * count : (width - next_width) * cell;
      if (count == kLongestGroup || waste > kGroupPenalty) break;
      width = std::max(width, next_width);
      count += cell;
    }
    *next++ = static_cast<std::byte>((width - 1) << 6 | (count - 1));
    for (const uint32_t value : values.first(count)) {
      store(next, value);  // The next value overwrites the excess; the bound allows for the last.
      next += width;
    }
    values = values.subspan(count);
  }
  return static_cast<size_t>(next - out.data());
}

}  // namespace windrow::rle
