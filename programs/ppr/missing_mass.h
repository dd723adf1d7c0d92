#pragma once

#include <fmt/format.h>

#include "windrow/base/option_names.h"
#include "windrow/base/text.h"
#include "windrow/programs/ppr/ppr.h"
#include "windrow/programs/program_run.h"

namespace windrow {

/// Tells the user the most mass that the scores of any query miss.
class MissingMass {
 public:
  MissingVisitor visitor() {
    return [this](double mass) { most_ = std::max(most_, mass); };
  }

  /// A collective.
  void report(ProgramRun& run, uint64_t queries) const {
    const double most = run.engine().placement().combine(
        most_, [](double one, double other) { return std::max(one, other); });
    run.summarize(fmt::format("{}; the scores miss {}{:.2g} of the mass, which a smaller {} lowers",
                              counted(queries, "query", "queries"), queries > 1 ? "at most " : "",
                              most, option("epsilon")));
    run.record("missing_mass", most);
  }

 private:
  double most_ = 0;
};

}  // namespace windrow
