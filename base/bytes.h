#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>

namespace windrow {

static_assert(std::endian::native == std::endian::little, "stores are little-endian");

using Bytes = std::span<const std::byte>;
using MutableBytes = std::span<std::byte>;

/// Reads a `T` at any alignment.
template <class T>
T load(const void* from) {
  T value;
  std::memcpy(&value, from, sizeof(T));
  return value;
}

/// Writes a `T` at any alignment.
template <class T>
void store(void* to, const T& value) {
  std::memcpy(to, &value, sizeof(T));
}

template <class T>
Bytes bytes_of(const T& value) {
  return std::as_bytes(std::span(&value, 1));
}

constexpr uint64_t divide_up(uint64_t value, uint64_t unit) { return (value + unit - 1) / unit; }
constexpr uint64_t round_up(uint64_t value, uint64_t unit) { return divide_up(value, unit) * unit; }
constexpr uint64_t round_down(uint64_t value, uint64_t unit) { return value / unit * unit; }

}  // namespace windrow
