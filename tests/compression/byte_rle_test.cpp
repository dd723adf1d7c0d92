#include "windrow/compression/byte_rle.h"

#include "support/instruction_sets.h"
#include "support/testing.h"
#include "windrow/base/random.h"

namespace windrow::test {
namespace {

using Values = std::vector<uint32_t>;

/// The format, a byte at a time.
std::optional<size_t> reference_decode(Bytes in, size_t count, Values& out) {
  size_t position = 0;
  while (out.size() < count) {
    if (position == in.size()) return std::nullopt;
    const auto header = static_cast<unsigned>(in[position++]);
    for (unsigned i = 0; i <= header % 64; ++i) {
      uint32_t value = 0;
      for (unsigned byte = 0; byte <= header / 64; ++byte) {
        if (position == in.size()) return std::nullopt;
        value |= static_cast<uint32_t>(in[position++]) << 8 * byte;
      }
      out.push_back(value);
    }
  }
  return out.size() == count ? std::optional(position) : std::nullopt;
}

std::vector<std::byte> encoded(const Values& values) {
  std::vector<std::byte> code(rle::encoded_bound(values.size()));
  const size_t size = rle::encode(values, code);
  return {code.data(), code.data() + size};
}

Values random_values(Random& random) {
  Values values(random.below(400));
  uint64_t bits = 0;
  for (uint32_t& value : values) {
    if (bits == 0 || random.below(30) == 0) bits = 1 + random.below(32);
    value = static_cast<uint32_t>(random.below(uint64_t{1} << bits));
  }
  return values;
}

}  // namespace

TEST_CASE("byte-RLE decodes groups as the format lays them out") {
  // Three values of one byte, one of two bytes, and two of three.
  const std::vector<uint8_t> code{0x02, 1,    4,    20, 0x40, 0xcb, 0x03,
                                  0x81, 0xa0, 0x86, 1,  0xf8, 0x24, 1};
  Values values(6);
  CHECK(rle::decode(std::as_bytes(std::span(code)), 6, values) == code.size());
  CHECK(values == Values{1, 4, 20, 971, 100000, 75000});
}

TEST_CASE("the encoder prefers long groups, but not at any price") {
  Values values(128, 300);
  values[3] = 1;
  CHECK(encoded(values).size() == 2 * (1 + 64 * 2));
  values.assign(64, 1);
  values[63] = 1 << 30;
  CHECK(encoded(values).size() == 1 + 48 + 1 + 16 * 4);
}

TEST_CASE("every SIMD target decodes what the scalar reference does") {
  for_each_instruction_set([] {
    Random random(1);
    for (int round = 0; round < 300; ++round) {
      const Values values = random_values(random);
      std::vector<std::byte> code = encoded(values);
      const size_t size = code.size();
      Values expected;
      REQUIRE(reference_decode(code, values.size(), expected) == size);
      REQUIRE(expected == values);
      code.resize(size + random.below(2) * 100);
      Values found(values.size() + random.below(2) * 20);
      REQUIRE(rle::decode(code, values.size(), found) == size);
      found.resize(values.size());
      REQUIRE(found == values);
    }
  });
}

TEST_CASE("every SIMD target takes or refuses arbitrary bytes as the reference does") {
  for_each_instruction_set([] {
    Random random(2);
    int accepted = 0;
    for (int round = 0; round < 2000; ++round) {
      std::vector<std::byte> code(random.below(300));
      for (std::byte& byte : code)
        byte = static_cast<std::byte>(random.next() & (round % 2 == 0 ? 0xff : 0xc3));
      Values found(random.below(80));
      Values expected;
      const auto consumed = reference_decode(code, found.size(), expected);
      REQUIRE(rle::decode(code, found.size(), found) == consumed);
      if (consumed) REQUIRE(found == expected);
      accepted += consumed ? 1 : 0;
    }
    CHECK(accepted > 100);
  });
}

TEST_CASE("every SIMD target sums and splits gaps") {
  for_each_instruction_set([] {
    Random random(3);
    for (int round = 0; round < 200; ++round) {
      Values high = random_values(random);
      const auto bits = static_cast<unsigned>(random.below(17));
      Values expected_high;
      Values expected_low;
      uint32_t key = 0;
      rle::Maxima expected;
      for (const uint32_t gap : high) {
        key += gap;
        expected_high.push_back((key >> bits) + 77);
        expected_low.push_back(key % (1U << bits));
        expected = {std::max(expected.high, key >> bits),
                    std::max(expected.low, expected_low.back())};
      }
      Values low(high.size());
      const rle::Maxima maxima = rle::unpack_gaps(high, low, bits, 77);
      REQUIRE(high == expected_high);
      REQUIRE(low == expected_low);
      REQUIRE((maxima.high == expected.high && maxima.low == expected.low));
    }
  });
}

}  // namespace windrow::test
