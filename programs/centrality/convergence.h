#pragma once

#include <fmt/core.h>

#include <cmath>

#include "windrow/base/error.h"
#include "windrow/programs/program_option.h"

namespace windrow {

/// When the search for a vector of scores ends.
struct Convergence {
  uint64_t most_iterations;
  double tolerance = 1e-7;

  [[nodiscard]] ProgramOptions options() {
    return {{"tolerance", "Stop when a step would change the scores by less than this share",
             tolerance},
            {"max-iterations", "Fail after this many steps", most_iterations}};
  }

  /// Throws `UsageError`.
  void check() const {
    if (!(tolerance > 0 && std::isfinite(tolerance)))
      throw UsageError(option("tolerance") + " must be a number above 0");
  }

  /// For an error: the scores of `program` were still changing by `change`.
  [[nodiscard]] std::string failure(const std::string& program, double change) const {
    return fmt::format(
        "{} did not converge within {}: the last changed the scores by {:.2g}; raise {} or {}",
        program, counted(most_iterations, "iteration", "iterations"), change,
        option("max-iterations"), option("tolerance"));
  }
};

}  // namespace windrow
