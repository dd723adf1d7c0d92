#include "windrow/programs/analytics/personalization.h"

#include <fmt/format.h>

#include <bit>
#include <cmath>

#include "windrow/base/random.h"
#include "windrow/engine/distributed/collectives.h"
#include "windrow/engine/distributed/gathered_ids.h"
#include "windrow/engine/results/earlier_result.h"

namespace windrow {

Personalization read_personalization(ProgramRun& run, const ProgramInput& input) {
  Engine& engine = run.engine();
  const std::string name = input.id_indexes ? option("personalization") : input.text;
  Personalization found;
  double total = 0;
  const auto add = [&](Vertex vertex, double weight) {
    if (!(weight >= 0 && std::isfinite(weight)))
      throw InputError(fmt::format(
          "{}: a vertex has the weight {}; give each a finite weight of 0 or more", name, weight));
    found.shares.set(vertex, found.shares.get(vertex) + weight);
    found.digest += mix(mix(vertex) + std::bit_cast<uint64_t>(weight));
    total += weight;
  };
  if (engine.placement().is_spread()) {
    SideFile file = run.side_file(input.text);
    file.options.weighted_if_possible = true;
    found.shares = engine.vertex_state<double>();
    deal_side_file(engine, file, add);
  } else {
    const auto listed = input.id_indexes
                            ? earlier_from_arrays(engine, *input.id_indexes, input.cells, false)
                            : read_listed_weights(engine, run.side_file(input.text));
    found.shares = engine.vertex_state<double>();
    listed->for_each(
        [&](Vertex vertex, uint64_t bits) { add(vertex, std::bit_cast<double>(bits)); });
  }
  total = engine.placement().combine(total, std::plus());
  if (!std::isnormal(total))
    throw InputError(fmt::format(
        "{}: the weights add up to {}; list a vertex with a weight above 0, or rescale them", name,
        total));
  found.digest = digest_over_ranks(engine, found.digest);
  engine.for_each_vertex([total](Vertex, double& share) { share /= total; }, found.shares);
  return found;
}

}  // namespace windrow
