#pragma once

namespace windrow {

/// What a program needs of its part, on several ranks. widening.h explains the last two.
enum class OnRanks {
  kRefused,  ///< It runs on one machine only.
  kDivided,  ///< The part as it is.
  kQueries,  ///< The part's lists under whole numbers, and a directory of vertices.
  kWidened,  ///< A table of all vertices.
};

}  // namespace windrow
