#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>

#include "windrow/base/bytes.h"
#include "windrow/base/memory_plan.h"

namespace windrow {

/// Buffers are aligned to this, and charged in whole multiples of it.
inline constexpr size_t kPageSize = 4096;
inline constexpr size_t kHugePageSize = 512 * kPageSize;

/// Starts loading `array[index]`, which need not exist, into the L2 cache.
template <class T>
void prefetch(const T* array, size_t index) {
  // As an integer, because pointer arithmetic may not leave the array.
  __builtin_prefetch(
      reinterpret_cast<void*>(reinterpret_cast<uintptr_t>(array) + index * sizeof(T)), 0, 2);
}

/// Accounts for every large allocation of a job. Thread-safe.
class MemoryBudget {
 public:
  /// `overhead` is the part of `limit` set aside for code, stacks and small objects.
  explicit MemoryBudget(uint64_t limit, uint64_t overhead = 0);

  [[nodiscard]] uint64_t limit() const { return limit_; }
  [[nodiscard]] uint64_t available() const;

  /// Divides the available memory among the needs of a step, and leaves room for later steps. It
  /// takes nothing: the step then allocates what it was granted.
  template <size_t kCount>
  [[nodiscard]] std::array<uint64_t, kCount> plan(const Need (&needs)[kCount]) const {
    return plan_memory(available(), needs);
  }
  [[nodiscard]] uint64_t grant(const Need& need) const { return plan({need})[0]; }

  /// The share of the whole limit that a need would get. Unlike a grant, it does not depend on
  /// what is allocated or cached at the moment.
  [[nodiscard]] uint64_t standing_share(const Need& need) const {
    return plan_memory(limit_, {need})[0];
  }

  /// Throws `BudgetError`, naming a limit that would do, unless `bytes` are available for `job`.
  void require(uint64_t bytes, std::string_view job) const;

  /// The option, as the user would write it, for a limit with room for so many more bytes.
  [[nodiscard]] std::string option_with_room_for(uint64_t bytes) const;

  /// Takes `bytes` out of the budget until `refund`. Throws as `require` does.
  void charge(uint64_t bytes);
  void refund(uint64_t bytes) { used_ -= bytes; }

 private:
  [[noreturn]] void refuse(uint64_t total, std::string_view job) const;

  uint64_t limit_;
  uint64_t usable_;
  std::atomic<uint64_t> used_;
};

/// Zeroed, page-aligned memory that is charged to a budget and goes back to the system when
/// destroyed. Large ones ask for huge pages.
class Pages {
 public:
  Pages() = default;
  Pages(MemoryBudget& budget, size_t bytes);

  [[nodiscard]] void* data() const { return memory_.get(); }

 private:
  struct Release {
    MemoryBudget* budget;
    size_t bytes;
    void operator()(void* memory) const;
  };
  std::unique_ptr<void, Release> memory_;
};

/// A fixed-size array on `Pages`. Like a span, it does not pass its constness on to the elements.
template <class T>
class Buffer {
  static_assert(std::is_trivially_copyable_v<T>);

 public:
  Buffer() = default;
  Buffer(MemoryBudget& budget, size_t size) : pages_(budget, size * sizeof(T)), size_(size) {}
  Buffer(Buffer&& other) noexcept
      : pages_(std::move(other.pages_)), size_(std::exchange(other.size_, 0)) {}
  Buffer& operator=(Buffer&& other) noexcept {
    pages_ = std::move(other.pages_);
    size_ = std::exchange(other.size_, 0);
    return *this;
  }

  /// What a buffer of `size` elements takes from a budget.
  static uint64_t cost(size_t size) { return round_up(size * sizeof(T), kPageSize); }

  [[nodiscard]] T* data() const { return static_cast<T*>(pages_.data()); }
  [[nodiscard]] size_t size() const { return size_; }
  [[nodiscard]] T* begin() const { return data(); }
  [[nodiscard]] T* end() const { return data() + size_; }
  [[nodiscard]] std::span<T> span() const { return {data(), size_}; }
  [[nodiscard]] std::span<T> first(size_t count) const { return span().first(count); }
  T& operator[](size_t index) const { return data()[index]; }

 private:
  Pages pages_;
  size_t size_ = 0;
};

}  // namespace windrow
