#include "windrow/programs/gnn/aggregate.h"

#include <fmt/core.h>

#include <deque>

#include "windrow/base/error.h"

namespace windrow {

void AggregateOptions::check() const {
  if (!(teleport >= 0 && teleport <= 1)) throw UsageError("--teleport must be from 0 to 1");
  if (keep_hops && hops > kMostKeptHops)
    throw UsageError(fmt::format("--keep-hops keeps at most {} hops; lower --hops", kMostKeptHops));
}

void aggregate(Engine& engine, const RowInput& features, const AggregateOptions& options,
               RowOutput& result) {
  options.check();
  const RowShape shape = features.shape();
  const Aggregator aggregator(engine, options.aggregation, shape.value_size);
  const size_t panel = cheapest_panel(engine, shape, false);
  std::deque<VertexMatrix> hops;
  hops.emplace_back(engine, shape, panel);
  Progress& progress = *engine.workspace().progress;
  progress.begin("reading features", engine.vertex_count(), Progress::Unit::kVertices);
  map_rows(engine, {&features}, {&hops[0]});

  engine.begin_step("aggregating", options.hops * hops[0].panels());
  // Only what is kept needs a matrix of its own: the rest take turns in two.
  const size_t first_spare = options.teleport > 0 ? 1 : 0;
  size_t latest = 0;
  for (uint64_t hop = 1; hop <= options.hops; ++hop) {
    const size_t next = options.keep_hops ? hop : first_spare + (hop - first_spare) % 2;
    if (next == hops.size()) hops.emplace_back(engine, shape, panel);
    aggregator.apply(hops[latest], hops[next], {options.teleport, &hops[0]});
    latest = next;
    ++engine.log().iterations;
  }

  std::vector<const RowInput*> kept;
  for (size_t hop = options.keep_hops ? 0 : latest; hop <= latest; ++hop)
    kept.push_back(&hops[hop]);
  if (!options.keep_hops && latest > 0) hops.pop_front();
  progress.begin("writing", engine.vertex_count(), Progress::Unit::kVertices);
  map_rows(engine, kept, {&result});
}

}  // namespace windrow
