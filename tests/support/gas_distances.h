#pragma once

#include <atomic>
#include <cmath>

#include "windrow/engine/models/gas.h"

namespace windrow::test {

/// Shortest paths, in which few values change at a time. It can give up in some round.
struct GasDistances {
  using Value = double;
  struct Sum {
    double least = HUGE_VAL;
  };
  using Totals = uint64_t;  // Vertices whose distance fell.

  Vertex source;
  std::atomic<uint64_t>* improvements = nullptr;
  uint64_t failing_round = 0;

  double init(gas::Site /*site*/, gas::Round<Totals>& /*round*/) const { return HUGE_VAL; }
  void gather(Sum& sum, double neighbor, double weight) const {
    sum.least = std::min(sum.least, neighbor + weight);
  }

  gas::Signal apply(gas::Site site, double& distance, const Sum& sum,
                    gas::Round<Totals>& round) const {
    if (failing_round > 0 && round.number == failing_round) throw InputError("as planned");
    const double offered = site.vertex == source ? 0 : sum.least;
    if (offered >= distance) return {};
    distance = offered;
    ++round.totals;
    if (improvements != nullptr) ++*improvements;
    return {.neighbors = true, .priority = static_cast<float>(-distance)};
  }
};

}  // namespace windrow::test
