#include "windrow/programs/gnn/aggregate.h"

#include <fmt/core.h>

#include <deque>

#include "windrow/base/error.h"
#include "windrow/base/option_names.h"
#include "windrow/programs/registry.h"

namespace windrow {

void AggregateOptions::check() const {
  if (!(teleport >= 0 && teleport <= 1))
    throw UsageError(option("teleport") + " must be from 0 to 1");
  if (keep_hops && hops > kMostKeptHops)
    throw UsageError(fmt::format("{} keeps at most {} hops; lower {}", switch_on("keep-hops"),
                                 kMostKeptHops, option("hops")));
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
  progress.begin("reading features", engine.placement().owned_count(), Progress::Unit::kVertices);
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
    ++engine.reader().log().iterations;
  }

  std::vector<const RowInput*> kept;
  for (size_t hop = options.keep_hops ? 0 : latest; hop <= latest; ++hop)
    kept.push_back(&hops[hop]);
  if (!options.keep_hops && latest > 0) hops.pop_front();
  progress.begin("writing", engine.placement().owned_count(), Progress::Unit::kVertices);
  map_rows(engine, kept, {&result});
}

BuiltinProgram aggregate_program() {
  const auto options = std::make_shared<AggregateOptions>();
  const auto input = std::make_shared<ProgramInput>();
  return {
      .name = "aggregate",
      .family = Family::kFeatures,
      .summary = "Features combined over in-edges, for some hops",
      .description =
          "For each vertex, the feature rows of its in-neighbours, combined into one row. Each "
          "further hop combines the results of the hop before.",
      .examples =
          "  windrow run aggregate graph --features x.npy --op mean -o y.npy --memory 512M\n"
          "  windrow run aggregate graph --features x.npy --op gcn --hops 3 --keep-hops -o "
          "sign.npy\n"
          "  windrow run aggregate graph --features x.npy --op gcn --hops 10 --teleport 0.1 -o "
          "appnp.npy",
      .options =
          {features_option(*input, InputKind::kFeatures),
           ProgramOption("op", "How to combine the rows", options->aggregation, kAggregationNames)
               .positional(),
           {"hops", "How often to do it", options->hops},
           {"keep-hops", "Give the features and every hop, side by side", options->keep_hops},
           {"teleport", "The share of the features in each hop's result", options->teleport}},
      .result = ResultKind::kMatrix,
      .columns = {},
      .memory = {.paged = true},
      .work = "For each hop, a scan for each panel of columns",
      .on_ranks = OnRanks::kDivided,
      .check = [options] { options->check(); },
      .run =
          [options, input](ProgramRun& run) {
            const auto features = run.features(*input, std::nullopt);
            run.write_matrix(options->result_for(features->shape()), [&](RowOutput& output) {
              aggregate(run.engine(), *features, *options, output);
              run.summarize(fmt::format("aggregated {} over {}",
                                        counted(features->shape().columns, "column", "columns"),
                                        counted(options->hops, "hop", "hops")));
            });
          },
      .python = {{"aggregate", "Array"}}};
}

}  // namespace windrow
