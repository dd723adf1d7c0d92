#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <string_view>

namespace windrow {

/// What becomes of edges with the same ends.
enum class Repeats {
  kLast,  ///< They merge, and the last weight wins.
  kSum,   ///< They merge and their weights add up; without weights, each counts 1.
  kMin,
  kMax,
  kKeep,  ///< They stay separate edges.
};
inline constexpr std::array<std::string_view, 5> kRepeatsNames{"last", "sum", "min", "max", "keep"};

/// `name` is one of `kRepeatsNames`.
inline Repeats repeats_named(std::string_view name) {
  return static_cast<Repeats>(std::ranges::find(kRepeatsNames, name) - kRepeatsNames.begin());
}

inline double merged_weight(Repeats repeats, double earlier, double later) {
  if (repeats == Repeats::kLast) return later;
  // A NaN stays, wherever it stands, so that programs still refuse it.
  if (repeats == Repeats::kSum || std::isnan(later)) return earlier + later;
  return repeats == Repeats::kMin ? std::min(earlier, later) : std::max(earlier, later);
}

}  // namespace windrow
