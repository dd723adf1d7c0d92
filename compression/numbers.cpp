#include "windrow/compression/numbers.h"

#include <algorithm>
#include <array>
#include <cfloat>
#include <cmath>

namespace windrow::numbers {
namespace {

using Words = std::array<uint32_t, kLongestColumn>;

/// Every column starts with its length (16 bits) and its form (8 bits).
constexpr size_t kHeaderSize = 3;

// Forms of integers: two flags.
constexpr uint8_t kDifferences = 1;
constexpr uint8_t kHighHalves = 2;

// Forms of doubles: an index into `kScales` for integers over that scale, or one of these.
constexpr uint8_t kFloat32 = 32;
constexpr uint8_t kFloat64 = 64;
constexpr std::array kScales{1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9};

struct Column {
  size_t count;
  uint8_t form;
  Bytes body;
};

MutableBytes write_header(MutableBytes out, size_t count, uint8_t form) {
  store(out.data(), static_cast<uint16_t>(count));
  store(out.data() + 2, form);
  return out.subspan(kHeaderSize);
}

std::optional<Column> read_header(Bytes in, size_t room) {
  if (in.size() < kHeaderSize) return std::nullopt;
  const size_t count = load<uint16_t>(in.data());
  if (count > std::min(room, kLongestColumn)) return std::nullopt;
  return Column{count, load<uint8_t>(in.data() + 2), in.subspan(kHeaderSize)};
}

/// Division rounds correctly, so this is the very double that parsing the decimal gave.
double unscale(uint32_t code, double scale) {
  return static_cast<int32_t>(rle::unzigzag(code)) / scale;
}

/// Writes each value times `scale` to `codes`; false if that would lose a bit of any.
bool scale_exactly(std::span<const double> values, double scale, Words& codes) {
  for (size_t i = 0; i < values.size(); ++i) {
    const double scaled = values[i] * scale + std::copysign(0.5, values[i]);
    if (!(std::abs(scaled) < 0x1p31)) return false;
    codes[i] = rle::zigzag(static_cast<uint32_t>(static_cast<int32_t>(scaled)));
    if (std::bit_cast<uint64_t>(unscale(codes[i], scale)) != std::bit_cast<uint64_t>(values[i])) {
      return false;
    }
  }
  return true;
}

template <class Float>
size_t write_floats(std::span<const double> values, uint8_t form, MutableBytes out) {
  std::byte* body = write_header(out, values.size(), form).data();
  for (size_t i = 0; i < values.size(); ++i) {
    store(body + i * sizeof(Float), static_cast<Float>(values[i]));
  }
  return kHeaderSize + values.size() * sizeof(Float);
}

template <class Float>
bool read_floats(const Column& column, size_t first, std::span<double> out) {
  if (column.body.size() != column.count * sizeof(Float)) return false;
  for (size_t i = 0; i < out.size(); ++i) {
    out[i] = load<Float>(column.body.data() + (first + i) * sizeof(Float));
  }
  return true;
}

}  // namespace

size_t encode(std::span<const uint64_t> values, MutableBytes out) {
  std::array<uint64_t, kLongestColumn> differences;
  differences[0] = 0;
  for (size_t i = 1; i < values.size(); ++i)
    differences[i] = rle::zigzag(values[i] - values[i - 1]);
  // Of a long column, a sample tells as much.
  const size_t step = values.size() < 256 ? 1 : 7;
  uint64_t plain_bits = 0;
  uint64_t difference_bits = 8 * sizeof(uint64_t) / step;
  for (size_t i = 0; i < values.size(); i += step) {
    plain_bits += std::bit_width(values[i] | 1);
    difference_bits += std::bit_width(differences[i] | 1);
  }
  const uint64_t* codes = difference_bits < plain_bits ? differences.data() : values.data();
  Words halves;
  uint64_t bits = 0;
  for (size_t i = 0; i < values.size(); ++i) {
    halves[i] = static_cast<uint32_t>(codes[i]);
    bits |= codes[i];
  }
  const auto form = static_cast<uint8_t>((difference_bits < plain_bits ? kDifferences : 0) |
                                         (bits > UINT32_MAX ? kHighHalves : 0));
  MutableBytes rest = write_header(out, values.size(), form);
  if ((form & kDifferences) != 0) {
    store(rest.data(), values[0]);
    rest = rest.subspan(sizeof(uint64_t));
  }
  rest = rest.subspan(rle::encode({halves.data(), values.size()}, rest));
  if ((form & kHighHalves) != 0) {
    for (size_t i = 0; i < values.size(); ++i) halves[i] = static_cast<uint32_t>(codes[i] >> 32);
    rest = rest.subspan(rle::encode({halves.data(), values.size()}, rest));
  }
  return out.size() - rest.size();
}

std::optional<size_t> decode(Bytes in, std::span<uint64_t> out) {
  const auto column = read_header(in, out.size());
  if (!column || column->form > (kDifferences | kHighHalves)) return std::nullopt;
  Bytes rest = column->body;
  uint64_t previous = 0;
  if ((column->form & kDifferences) != 0) {
    if (rest.size() < sizeof(uint64_t)) return std::nullopt;
    previous = load<uint64_t>(rest.data());
    rest = rest.subspan(sizeof(uint64_t));
  }
  out = out.first(column->count);
  for (int shift = 0; shift <= ((column->form & kHighHalves) != 0 ? 32 : 0); shift += 32) {
    Words halves;
    const auto consumed = rle::decode(rest, out.size(), halves);
    if (!consumed) return std::nullopt;
    rest = rest.subspan(*consumed);
    if (shift == 0) {
      std::copy_n(halves.begin(), out.size(), out.begin());
    } else {
      for (size_t i = 0; i < out.size(); ++i) out[i] |= uint64_t{halves[i]} << 32;
    }
  }
  if ((column->form & kDifferences) != 0) {
    for (uint64_t& value : out) value = previous += rle::unzigzag(value);
  }
  return rest.empty() ? std::optional(out.size()) : std::nullopt;
}

size_t encode(std::span<const double> values, MutableBytes out) {
  Words codes;
  for (size_t digits = 0; digits < kScales.size(); ++digits) {
    if (scale_exactly(values, kScales[digits], codes)) {
      const MutableBytes body = write_header(out, values.size(), static_cast<uint8_t>(digits));
      return kHeaderSize + rle::encode({codes.data(), values.size()}, body);
    }
  }
  const bool narrow = std::all_of(values.begin(), values.end(), [](double value) {
    return std::abs(value) <= FLT_MAX && static_cast<float>(value) == value;
  });
  return narrow ? write_floats<float>(values, kFloat32, out)
                : write_floats<double>(values, kFloat64, out);
}

std::optional<size_t> decode(Bytes in, std::span<double> out) {
  const auto column = read_header(in, out.size());
  if (!column || !decode_range(in, 0, out.first(column->count))) return std::nullopt;
  return column->count;
}

bool decode_range(Bytes in, size_t first, std::span<double> out) {
  const auto column = read_header(in, kLongestColumn);
  if (!column || first + out.size() > column->count) return false;
  if (column->form == kFloat32) return read_floats<float>(*column, first, out);
  if (column->form == kFloat64) return read_floats<double>(*column, first, out);
  const auto groups = rle::find_groups(column->body, first, out.size());
  Words words;
  if (column->form >= kScales.size() || !groups ||
      !rle::decode(column->body.subspan(groups->offset), groups->count, words)) {
    return false;
  }
  const uint32_t* codes = words.data() + (first - groups->first);
  const double scale = kScales[column->form];
  if (scale == 1) {  // Spares whole numbers the division.
    for (size_t i = 0; i < out.size(); ++i) out[i] = unscale(codes[i], 1);
  } else {
    for (size_t i = 0; i < out.size(); ++i) out[i] = unscale(codes[i], scale);
  }
  return true;
}

}  // namespace windrow::numbers
