// Returns, for each vertex, the share of the shortest paths between other vertices that pass
// through it.
//
// It is Brandes' algorithm (2001): a search from each source counts paths, and a pass back adds up
// how much the source depends on each vertex. An estimate takes random sources (Brandes and Pich,
// 2007). In an undirected graph it gives less weight to the vertices near a source, which would
// else score too high (Geisberger, Sanders and Schultes, 2008). Each thread has sources of its own
// if memory allows; else all share each search.
#include <deque>

#include "windrow/engine/queries/vertex_sets.h"
#include "windrow/programs/centrality/dependency_search.h"
#include "windrow/programs/cost_note.h"
#include "windrow/programs/registry.h"

namespace windrow {
namespace {

struct BetweennessOptions {
  std::optional<uint64_t> samples;
  uint64_t seed = 0;
  ProgramInput sources;
};

/// One search, and a byte for the sources and for paging the totals.
constexpr VertexMemory kBetweennessMemory{1 + DependencySearch<double, false>::kBytesForVertex,
                                          DependencySearch<double, true>::kBytesForVertex -
                                              DependencySearch<double, false>::kBytesForVertex};

/// Whether the edges would still be cached beside a search for each thread.
bool has_room_for_own_searches(Engine& engine, size_t bytes_for_vertex) {
  const uint64_t more = (engine.workers() - 1) * (engine.vertex_count() * bytes_for_vertex + kMiB);
  if (!engine.memory().fits({}, more)) return false;
  const auto stand_in = engine.memory().allocate<std::byte>(more);
  return engine.lists(true).fits_cache();
}

template <class Search>
void search_from(Engine& engine, const Frontier& sources, DependencyTotals& totals) {
  std::deque<Search> searches;
  searches.emplace_back(engine, std::nullopt);
  if (engine.workers() > 1 && totals.sums.in_memory() && sources.size() >= 2 * engine.workers() &&
      has_room_for_own_searches(engine, Search::kBytesForVertex)) {
    for (searches.clear(); searches.size() < engine.workers();)
      searches.emplace_back(engine, searches.size());
  }
  engine.workspace().progress->begin("searching", sources.size(), Progress::Unit::kVertices);
  if (!engine.lists(true).decode()) engine.lists(true).preload();
  sources.share_out(searches.size(), 1, [&](size_t worker, std::span<const Vertex> batch) {
    for (const Vertex source : batch) {
      searches[worker].add_dependencies(source, totals);
      totals.sums.apply_if_many();
      engine.workspace().progress->advance(1);
    }
  });
}

template <bool kWeighted>
void add_up_dependencies(Engine& engine, const Frontier& sources, DependencyTotals& totals) {
  try {
    return search_from<DependencySearch<double, kWeighted>>(engine, sources, totals);
  } catch (const TooManyPaths&) {
    engine.for_each_vertex([](Vertex, uint64_t& sum) { sum = 0; }, totals.sums.values());
  }
  try {
    search_from<DependencySearch<WideCount, kWeighted>>(engine, sources, totals);
  } catch (const TooManyPaths&) {
    throw InputError(
        "two vertices are joined by more than 2^8,000,000 shortest paths, which "
        "betweenness cannot count; run it on a part of the graph");
  }
}

Frontier betweenness_sources(ProgramRun& run, const BetweennessOptions& options) {
  if (options.sources.given()) return run.vertices(options.sources);
  Frontier sources = run.engine().frontier();
  options.samples ? VertexLottery(run.engine(), options.seed).draw(*options.samples, sources)
                  : sources.add_all();
  return sources;
}

/// For `DependencyTotals`. A path is found from either end only in an undirected graph, and then
/// its two shares add up to 1.
std::optional<double> unit_of_length(const Engine& engine) {
  if (engine.graph().directed) return std::nullopt;
  if (!engine.weighted()) return 1;
  const auto& weights = engine.graph().weights;
  return weights.most / weights.least <= 0x1p64 ? std::optional(weights.least) : std::nullopt;
}

void run_betweenness(ProgramRun& run, const BetweennessOptions& options) {
  Engine& engine = run.engine();
  engine.require_nonnegative_weights("betweenness");
  if (engine.weighted() && engine.graph().edges > 0 && engine.graph().weights.least == 0)
    throw InputError(
        "betweenness takes weights as lengths, and cannot count the paths over edges of length 0; "
        "pass " +
        switch_on("unweighted") + ", or fix the weights and shard again");
  const Frontier sources = betweenness_sources(run, options);
  engine.memory().require_for_searches("betweenness", kBetweennessMemory, engine.weighted());

  const auto count = static_cast<double>(sources.size());
  const double vertices = engine.vertex_count();
  const double steps_for_edge = engine.weighted() ? 8 : 2;
  forewarn_of_cost(
      engine, count * steps_for_edge * (static_cast<double>(engine.graph().arcs()) + 4 * vertices),
      "betweenness searches the graph from " + counted(sources.size(), "vertex", "vertices"),
      option("samples", "64") + " estimates it from fewer");
  const bool totals_fit = engine.memory().fits(
      kBetweennessMemory, sizeof(uint64_t) * engine.vertex_count() +
                              engine.memory().cache_for_searches(engine.weighted()));
  DependencyTotals totals{
      {engine, totals_fit},
      std::ldexp(1, 62 - std::ilogb(count * vertices + 1)),
      options.samples && !sources.full() ? unit_of_length(engine) : std::nullopt};
  engine.weighted() ? add_up_dependencies<true>(engine, sources, totals)
                    : add_up_dependencies<false>(engine, sources, totals);

  run.summarize((sources.full() ? "searched from all " : "searched from ") +
                counted(sources.size(), "vertex", "vertices"));
  run.record("sources", sources.size());
  const VertexState<uint64_t>& sums = totals.sums.values();
  const auto share_of_pairs = [&](Vertex vertex) {
    const double pairs = (count - (sources.contains(vertex) ? 1 : 0)) * (vertices - 2) /
                         (totals.unit_of_length ? 2 : 1);
    return std::bit_cast<uint64_t>(
        pairs > 0 ? static_cast<double>(sums.get(vertex)) / totals.scale / pairs : 0);
  };
  run.write({run.columns[0], share_of_pairs, sums.in_memory()});
}

}  // namespace

BuiltinProgram betweenness_program() {
  const auto options = std::make_shared<BetweennessOptions>();
  return {
      .name = "betweenness",
      .summary = "Betweenness centrality, exact or from samples",
      .description =
          "The share of the shortest paths between two other vertices that pass through the "
          "vertex, averaged over all such pairs. Weights are lengths, and must be above 0.",
      .examples =
          "  windrow run betweenness graph --samples 64 --top 10\n"
          "  windrow run betweenness graph --unweighted -o exact.csv",
      .options = {{"samples", "Estimate it from the paths that start at this many random vertices",
                   options->samples},
                  {"seed", "For the choice of the samples", options->seed},
                  {"sources", "Estimate it from the paths that start at these ids",
                   options->sources, InputKind::kVertices}},
      .columns = {{"betweenness", CellKind::kReal}},
      .memory = kBetweennessMemory,
      .work = "For each source, each adjacency list twice; four times or more with weights",
      .on_ranks = OnRanks::kRefused,
      .check =
          [options] {
            if (options->samples == 0) throw UsageError(option("samples") + " must be at least 1");
            if (options->samples && options->sources.given())
              throw UsageError("pass only one of " + option("samples") + " and " +
                               option("sources"));
          },
      .run = [options](ProgramRun& run) { run_betweenness(run, *options); }};
}

}  // namespace windrow
