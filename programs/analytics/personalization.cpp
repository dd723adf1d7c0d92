#include "windrow/programs/analytics/personalization.h"

#include <fmt/format.h>

#include <bit>
#include <cmath>

#include "windrow/base/random.h"
#include "windrow/engine/distributed/collectives.h"
#include "windrow/engine/results/earlier_result.h"

namespace windrow {

Personalization read_personalization(ProgramRun& run, const ProgramInput& input) {
  Engine& engine = run.engine();
  Personalization found;
  double total = 0;
  if (engine.placement().is_first_rank()) {
    const std::string name = input.id_indexes ? option("personalization") : input.text;
    const auto listed = input.id_indexes
                            ? earlier_from_arrays(engine, *input.id_indexes, input.cells, false)
                            : read_listed_weights(engine, run.side_file(input.text));
    found.shares = engine.vertex_state<double>();
    listed->for_each([&](Vertex vertex, uint64_t bits) {
      const auto weight = std::bit_cast<double>(bits);
      if (!(weight >= 0 && std::isfinite(weight)))
        throw InputError(
            fmt::format("{}: a vertex has the weight {}; give each a finite weight of 0 or more",
                        name, weight));
      found.shares.set(vertex, found.shares.get(vertex) + weight);
      found.digest += mix(mix(vertex) + bits);
      total += weight;
    });
    if (!std::isnormal(total))
      throw InputError(fmt::format(
          "{}: the weights add up to {}; list a vertex with a weight above 0, or rescale them",
          name, total));
  }
  deal_from_first_rank(engine, found.shares);
  found.digest = from_first_rank(engine, found.digest);
  engine.for_each_vertex(
      [sum = from_first_rank(engine, total)](Vertex, double& share) { share /= sum; },
      found.shares);
  return found;
}

}  // namespace windrow
