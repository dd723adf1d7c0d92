#pragma once

namespace windrow::test {

/// The exit status of a run that skipped something, and in which nothing failed.
inline constexpr int kSkippedStatus = 77;
inline bool has_skipped = false;

}  // namespace windrow::test

/// Ends a test that cannot run here. CTest reports it as skipped, unless it has failed already.
#define SKIP_UNLESS(condition, reason) \
  if (!(condition)) {                  \
    WARN("skipped: " << (reason));     \
    windrow::test::has_skipped = true; \
    return;                            \
  }
