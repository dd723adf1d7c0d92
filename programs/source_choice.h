#pragma once

#include "windrow/programs/registry.h"

namespace windrow {

/// The options that say where queries start.
struct SourceChoice {
  ProgramInput one;
  ProgramInput listed;
  bool all = false;

  /// Python has only the second, `sources`, unless `listed_for` excludes it.
  ProgramOptions options(FrontEnd listed_for = FrontEnd::kAny);

  /// How many of the options are given.
  [[nodiscard]] int given() const { return int{one.given()} + int{listed.given()} + int{all}; }
  /// Throws `UsageError` if several are.
  void check() const;

  /// Collective. Every vertex if none is named. Only rank 0 has them. It starts the progress
  /// display's `step`.
  [[nodiscard]] Sources load(ProgramRun& run, const char* step) const;
};

/// How many roots to take at once, if each needs about `bytes`. Throws `BudgetError` if not even
/// one fits.
uint64_t roots_at_once(Engine& engine, double bytes);

}  // namespace windrow
