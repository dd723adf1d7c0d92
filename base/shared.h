// Values that several threads read and write within one parallel step. No access orders any other.
#pragma once

#include <atomic>
#include <cstring>

#include "windrow/base/bytes.h"

namespace windrow {

template <class T>
T load_shared(T& place) {
  return std::atomic_ref(place).load(std::memory_order_relaxed);
}

template <class T>
void store_shared(T& place, std::type_identity_t<T> value) {
  std::atomic_ref(place).store(value, std::memory_order_relaxed);
}

/// Returns the value before.
template <class T>
T add_shared(T& place, std::type_identity_t<T> amount) {
  return std::atomic_ref(place).fetch_add(amount, std::memory_order_relaxed);
}

/// Stores `value` if the place holds `expected`. If not, returns false and sets `expected` to what
/// it holds.
template <class T>
bool replace_shared(T& place, T& expected, std::type_identity_t<T> value) {
  return std::atomic_ref(place).compare_exchange_strong(expected, value, std::memory_order_relaxed);
}

template <class T>
bool same_bytes(const T& first, const T& second) {
  return std::memcmp(bytes_of(first).data(), bytes_of(second).data(), sizeof(T)) == 0;
}

/// Calls `change(value&)` on a copy, again if another thread came between, and returns its result.
template <class T, class Change>
[[gnu::always_inline]] inline bool change_shared(T& place, const Change& change) {
  for (T before = load_shared(place);;) {
    T after = before;
    const bool result = change(after);
    if (same_bytes(before, after) || replace_shared(place, before, after)) return result;
  }
}

template <class T>
void lower_shared(T& place, std::type_identity_t<T> value) {
  for (T seen = load_shared(place); value < seen && !replace_shared(place, seen, value);) {
  }
}

template <class T>
void raise_shared(T& place, std::type_identity_t<T> value) {
  for (T seen = load_shared(place); value > seen && !replace_shared(place, seen, value);) {
  }
}

}  // namespace windrow
