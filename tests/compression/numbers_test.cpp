#include "windrow/compression/numbers.h"

#include "support/testing.h"
#include "windrow/base/random.h"
#include "windrow/compression/zstd_codec.h"

namespace windrow::test {
namespace {

/// Checks that the very bits come back, and returns the size of the code.
template <class T>
size_t round_trip(const std::vector<T>& values) {
  std::vector<std::byte> code(numbers::encoded_bound(values.size()));
  code.resize(numbers::encode(std::span<const T>(values), code));
  std::vector<T> found(values.size());
  REQUIRE(numbers::decode(code, std::span(found)) == values.size());
  for (size_t i = 0; i < values.size(); ++i) {
    REQUIRE(std::bit_cast<uint64_t>(found[i]) == std::bit_cast<uint64_t>(values[i]));
  }
  code.pop_back();
  CHECK_FALSE(numbers::decode(code, std::span(found)));
  return code.size() + 1;
}

template <class Make>
auto thousand(const Make& make) {
  std::vector<decltype(make(uint64_t{0}))> values;
  for (uint64_t i = 0; i < 1000; ++i) values.push_back(make(i));
  return values;
}

}  // namespace

TEST_CASE("columns of integers come back whole, and rising ones are small") {
  CHECK(round_trip(thousand([](uint64_t i) { return INT64_MAX - 500 + 3 * i; })) < 1050);
  CHECK(round_trip(thousand([](uint64_t i) { return mix(i) % 200; })) < 1050);
  CHECK(round_trip(thousand([](uint64_t i) { return mix(i); })) < 8100);
  round_trip(std::vector<uint64_t>{});
}

TEST_CASE("weights come back bit for bit, in the smallest form that allows it") {
  CHECK(round_trip(thousand([](uint64_t i) { return static_cast<double>(i % 100) - 50; })) < 1050);
  CHECK(round_trip(thousand([](uint64_t i) { return std::stod(fmt::format("0.{:03}", i)); })) <
        2050);
  CHECK(round_trip(thousand(
            [](uint64_t i) -> double { return 1.0F / static_cast<float>(i + 1); })) == 4003);
  CHECK(round_trip(thousand([](uint64_t i) { return std::bit_cast<double>(mix(i)); })) == 8003);
  round_trip(std::vector<double>{0.0, -0.0});
  round_trip(std::vector<double>{1, NAN, HUGE_VAL, 1e300, 5e-324, 2147483647.5, -2147483648.0});
}

TEST_CASE("the column decoders stay inside their output on arbitrary bytes") {
  Random random(4);
  for (int round = 0; round < 5000; ++round) {
    std::vector<std::byte> code(random.below(24));
    for (std::byte& byte : code)
      byte = static_cast<std::byte>(random.below(4) == 0 ? random.next() : random.below(3));
    std::vector<uint64_t> integers(4);
    std::vector<double> reals(4);
    REQUIRE(numbers::decode(code, std::span(integers)).value_or(0) <= 4);
    REQUIRE(numbers::decode(code, std::span(reals)).value_or(0) <= 4);
  }
}

TEST_CASE("zstd gives back its input, and refuses damage and too little room") {
  const std::vector<std::byte> content(5000, std::byte{7});
  std::vector<std::byte> frame(ZstdCodec::compressed_bound(content.size()));
  ZstdCodec codec;
  frame.resize(codec.compress(content, frame));
  CHECK(frame.size() < 100);
  std::vector<std::byte> found(content.size());
  CHECK(codec.decompress(frame, found) == content.size());
  CHECK(found == content);
  CHECK_FALSE(codec.decompress(frame, std::span(found).first(4999)));
  CHECK_FALSE(codec.decompress(std::span(frame).subspan(1), found));
}

}  // namespace windrow::test
