#include "windrow/programs/analytics/personalization.h"

#include <fmt/format.h>

#include <bit>
#include <cmath>

#include "windrow/base/random.h"
#include "windrow/engine/distributed/collectives.h"
#include "windrow/engine/distributed/gathered_ids.h"
#include "windrow/engine/queries/sources.h"
#include "windrow/engine/results/earlier_result.h"

namespace windrow {
namespace {

/// Each vertex with the bits of its weight, or of 1 if there are no weights.
std::vector<KeyValue> as_records(std::span<const Vertex> vertices,
                                 std::span<const double> weights) {
  std::vector<KeyValue> records(vertices.size());
  for (size_t i = 0; i < records.size(); ++i)
    records[i] = {std::bit_cast<uint64_t>(weights.empty() ? 1 : weights[i]), vertices[i]};
  return records;
}

}  // namespace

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
  const auto weighted_list = [&] {
    SideFile file = run.side_file(input.text);
    file.options.weighted_if_possible = true;
    return file;
  };
  // On one machine, the shares are made last, so that they need not fit beside the table of ids.
  if (engine.placement().is_spread()) {
    found.shares = engine.vertex_state<double>();
    deal_side_file(engine, weighted_list(), add);
  } else if (input.id_indexes) {
    const auto listed = earlier_from_arrays(engine, *input.id_indexes, input.cells, false);
    found.shares = engine.vertex_state<double>();
    listed->for_each(
        [&](Vertex vertex, uint64_t bits) { add(vertex, std::bit_cast<double>(bits)); });
  } else {
    Spill<KeyValue> listed(engine.workspace());
    read_listed_vertices(engine, engine.reader().store(), weighted_list(),
                         [&](std::span<const Vertex> vertices, std::span<const double> weights) {
                           listed.append(as_records(vertices, weights));
                         });
    found.shares = engine.vertex_state<double>();
    for (SpillReader<KeyValue> next(listed); next.peek() != nullptr; next.pop())
      add(static_cast<Vertex>(next.peek()->key), std::bit_cast<double>(next.peek()->value));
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
