#include "windrow/programs/analytics/personalization.h"

#include <fmt/format.h>

#include <bit>
#include <cmath>

#include "windrow/base/random.h"
#include "windrow/engine/distributed/collectives.h"
#include "windrow/engine/results/earlier_result.h"

namespace windrow {
namespace {

std::unique_ptr<EarlierResult> listed_weights(ProgramRun& run, const ProgramInput& input) {
  Engine& engine = run.engine();
  if (input.id_indexes) return earlier_from_arrays(engine, *input.id_indexes, input.cells, false);
  engine.memory().require("reading the personalization", {sizeof(Vertex) + sizeof(Id)});
  SideFile file = run.side_file(input.text);
  file.options.weighted_if_possible = true;
  auto listed = std::make_unique<EarlierResult>(engine);
  read_side_file(
      engine.workspace(), engine.reader().store(), file, 1,
      [&](std::span<const Vertex> id_indexes, std::span<const double> weights) {
        std::vector<KeyValue> entries(id_indexes.size());
        for (size_t i = 0; i < entries.size(); ++i)
          entries[i] = {std::bit_cast<uint64_t>(weights.empty() ? 1 : weights[i]), id_indexes[i]};
        listed->add(entries, false);
      });
  listed->finish();
  return listed;
}

}  // namespace

Personalization read_personalization(ProgramRun& run, const ProgramInput& input) {
  Engine& engine = run.engine();
  Personalization found;
  double total = 0;
  if (engine.placement().is_first_rank()) {
    const std::string name = input.id_indexes ? option("personalization") : input.text;
    const auto listed = listed_weights(run, input);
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
