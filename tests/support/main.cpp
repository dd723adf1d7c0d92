#if __has_include(<catch2/catch_session.hpp>)
#include <catch2/catch_session.hpp>
#else
#define CATCH_CONFIG_RUNNER
#include <catch2/catch.hpp>
#endif

#include "support/skipping.h"

int main(int argc, char** argv) {
  if (Catch::Session().run(argc, argv) != 0) return 1;
  return windrow::test::has_skipped ? windrow::test::kSkippedStatus : 0;
}

#ifdef __SANITIZE_THREAD__
/// LINE's threads write the same vectors without locks, by design.
extern "C" [[gnu::visibility("default")]] const char* __tsan_default_suppressions() {
  return "race:line_training::Order::train\n";
}
#endif
