#pragma once

#include <hwy/targets.h>

#include "support/testing.h"
#include "windrow/compression/byte_rle.h"

namespace windrow::test {

/// Runs `body` with each instruction set that this processor has.
inline void for_each_instruction_set(const std::function<void()>& body) {
  std::set<std::string> names;
  const auto targets = hwy::SupportedAndGeneratedTargets();
  for (const int64_t target : targets) {
    hwy::SetSupportedTargetsForTest(target);
    names.insert(rle::simd_target());
    INFO(rle::simd_target());
    body();
  }
  hwy::SetSupportedTargetsForTest(0);
  CHECK((names.size() > 1 || targets.size() == 1));
}

}  // namespace windrow::test
