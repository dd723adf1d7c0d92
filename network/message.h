#pragma once

#include <algorithm>
#include <exception>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include "windrow/base/bytes.h"
#include "windrow/base/error.h"

namespace windrow {

using Blob = std::vector<std::byte>;

/// Builds a message from plain values.
class Packer {
 public:
  template <class T>
  Packer& put(const T& value) {
    static_assert(std::is_trivially_copyable_v<T>);
    return put_bytes(bytes_of(value));
  }
  /// With its length.
  template <class List>
  Packer& put_list(const List& values) {
    return put(uint64_t{values.size()}).put_bytes(std::as_bytes(std::span(values)));
  }
  Packer& put_bytes(Bytes bytes) {
    blob.insert(blob.end(), bytes.begin(), bytes.end());
    return *this;
  }
  Blob take() { return std::exchange(blob, {}); }

  Blob blob;
};

/// Reads what a `Packer` wrote. Safe on any bytes: it throws `NetworkError`.
class Unpacker {
 public:
  explicit Unpacker(Bytes bytes) : rest_(bytes) {}

  /// Any bytes must be a valid `T`.
  template <class T>
  T get() {
    return load<T>(get_bytes(sizeof(T)).data());
  }
  template <class T>
  std::vector<T> get_list() {
    const auto size = get<uint64_t>();
    expect_well_formed(size <= rest_.size() / sizeof(T));
    std::vector<T> values(size);
    std::ranges::copy(get_bytes(size * sizeof(T)), reinterpret_cast<std::byte*>(values.data()));
    return values;
  }
  std::string get_text() {
    const Bytes text = get_bytes(get<uint64_t>());
    return {reinterpret_cast<const char*>(text.data()), text.size()};
  }
  Bytes get_bytes(size_t size) {
    expect_well_formed(size <= rest_.size());
    return std::exchange(rest_, rest_.subspan(size)).first(size);
  }
  [[nodiscard]] Bytes rest() const { return rest_; }

 private:
  Bytes rest_;
};

/// An error as another process can throw it again: its class and its message.
Blob pack_error(const std::exception& error);
[[noreturn]] void throw_packed_error(Bytes packed, const std::string& prefix);

}  // namespace windrow
