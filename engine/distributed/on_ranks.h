#pragma once

namespace windrow {

/// What a program needs of its part, on several ranks. widening.h explains the last two.
enum class OnRanks {
  kRefused,       ///< It runs on one machine only.
  kDivided,       ///< The part as it is.
  kWidenedLists,  ///< The widened part, which it never scans.
  kWidened,
};

}  // namespace windrow
