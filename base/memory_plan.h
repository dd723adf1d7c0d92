// How memory is divided. A step of a job states its needs, and never computes a share itself.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <span>

namespace windrow {

/// How much a step gains from more memory. Needs that are not yet met share the memory in
/// proportion to these weights.
enum class Priority : uint64_t {
  kStream = 1,  ///< The buffer of a sequential read or write. Many may be open at once.
  kMinor =
      8,  ///< A batch or a queue, which only needs to be large enough to pay for a system call.
  kMajor = 42,  ///< One of several tables or sorts that a step uses.
  kMain = 128,  ///< The table or sort that decides the step's speed.
  kSole = 384,  ///< The same, where only small buffers will be added while it lives.
  kFill = 896,  ///< Nearly all that nothing else needs, as for a cache.
};

/// What one buffer, table or sort wants.
struct Need {
  Priority priority;
  uint64_t most = UINT64_MAX;  ///< The most bytes that it could use.
  uint64_t least = 0;          ///< The fewest bytes that it works with. This wins over `most`.
};

/// Stands for all that is allocated after a plan is made.
inline constexpr Need kLaterSteps{Priority::kMain};

/// Writes the bytes of `memory` that each need gets. No need gets less than its `least`, even if
/// those add up to more than `memory`: the budget refuses them when they are allocated.
void divide_memory(uint64_t memory, std::span<const Need> needs, std::span<uint64_t> shares);

template <size_t kCount>
std::array<uint64_t, kCount> divide_memory(uint64_t memory, const Need (&needs)[kCount]) {
  std::array<uint64_t, kCount> shares{};
  divide_memory(memory, needs, shares);
  return shares;
}

/// The same, with room left for `kLaterSteps`.
template <size_t kCount>
std::array<uint64_t, kCount> plan_memory(uint64_t memory, const Need (&needs)[kCount]) {
  std::array<Need, kCount + 1> all{kLaterSteps};
  std::array<uint64_t, kCount + 1> shares{};
  std::copy_n(needs, kCount, all.begin() + 1);
  divide_memory(memory, all, shares);
  std::array<uint64_t, kCount> own{};
  std::copy_n(shares.begin() + 1, kCount, own.begin());
  return own;
}

}  // namespace windrow
