// Returns each vertex's closeness or harmonic centrality, from the hops that lead to it.
//
// Breadth-first searches run 64 at a time, each in one bit of a word. Exact values take a search
// from every vertex. Estimates take random sources (Eppstein and Wang, 2001), and more of them for
// vertices that few reach (Cohen, Delling, Pajor and Werneck, 2014). The error is then measured on
// a few vertices, by searching backwards from them.
#include <fmt/core.h>

#include <cmath>

#include "windrow/base/error.h"
#include "windrow/engine/queries/vertex_sets.h"
#include "windrow/programs/centrality/nearness.h"
#include "windrow/programs/cost_note.h"
#include "windrow/programs/registry.h"
#include "windrow/storage/sort/records.h"

namespace windrow {
namespace {

struct NearnessOptions {
  bool exact = false;
  uint64_t samples = 128;
  uint64_t seed = 0;
  ProgramInput sources;
};

void begin_searches(const Engine& engine, const std::string& name, uint64_t sources,
                    const std::string& remedy) {
  // Searches share many of their steps, except where paths are long.
  forewarn_of_cost(engine,
                   static_cast<double>(sources) *
                       static_cast<double>(engine.graph().arcs() + engine.graph().vertices) / 4,
                   name + " searches the graph from " + counted(sources, "vertex", "vertices"),
                   remedy);
  engine.begin_step("searching", 0);
}

/// A row for each listed vertex: in ascending order of id, or the top ones largest first.
void write_listed(ProgramRun& run, Nearness kind, const ProgramInput& input) {
  Engine& engine = run.engine();
  const Frontier listed = run.vertices(input);
  const auto vertices = engine.memory().allocate<Vertex>(listed.size());
  const auto rows = engine.memory().allocate<KeyValue>(listed.size());
  begin_searches(engine, run.columns[0].name, listed.size(), "list fewer in " + option("sources"));
  size_t count = 0;
  exact_nearness(engine, kind, listed, [&](Vertex vertex, double value) {
    vertices[count] = vertex;
    rows[count++].value = std::bit_cast<uint64_t>(value);
  });
  to_id_indexes(engine, vertices.span());
  for (size_t i = 0; i < count; ++i) rows[i].key = vertices[i];
  std::ranges::sort(rows, {}, [ranks = run.top().has_value()](const KeyValue& row) {
    return std::pair(ranks ? ~row.value : 0, row.key);
  });
  engine.memory().release();
  run.summarize("exact for " + counted(count, "vertex", "vertices"));
  run.columns.insert(run.columns.begin(), {"vertex", CellKind::kIdIndex});
  run.write_rows([&](const ProgramRun::AddRow& add) {
    for (const KeyValue& row : rows.first(std::min(count, run.top().value_or(count))))
      add(std::array{row.key, row.value}.data());
  });
}

constexpr uint64_t kCheckedVertices = 32;

/// The mean error of some random vertices, over their mean value.
double measure_error(Engine& engine, Nearness kind, const NearnessOfAll& estimates, uint64_t seed) {
  Frontier checked = engine.frontier();
  VertexLottery(engine, ~seed).draw(kCheckedVertices, checked);
  double errors = 0;
  double values = 0;
  exact_nearness(engine, kind, checked, [&](Vertex vertex, double exact) {
    errors += std::abs(estimates.vertices.get(vertex).centrality() - exact);
    values += exact;
  });
  return values > 0 ? errors / values : 0;
}

void run_nearness(ProgramRun& run, Nearness kind, const NearnessOptions& options) {
  if (options.sources.given()) return write_listed(run, kind, options.sources);
  Engine& engine = run.engine();
  const std::string& name = run.columns[0].name;
  engine.memory().require_for_searches(name, kNearnessMemory, false);
  // A graph that is hardly larger than the sample gets exact values.
  constexpr uint64_t kSmallGraph = 8;
  const bool exact = options.exact || engine.vertex_count() / kSmallGraph <= options.samples;
  const uint64_t samples = exact ? engine.vertex_count() : options.samples;
  begin_searches(engine, name, samples,
                 options.exact ? "without " + switch_on("exact") + " it is estimated"
                               : "lower " + option("samples"));
  const NearnessOfAll result = nearness_of_all(engine, kind, samples, options.seed);
  const double error = exact ? 0 : measure_error(engine, kind, result, options.seed);
  run.summarize(fmt::format(
      "{}; the effective diameter is {:.2f}",
      exact ? "exact"
            : fmt::format("estimated from {}, with a mean error of {:.1f}% on {} that were checked",
                          counted(result.sources, "vertex", "vertices"), 100 * error,
                          std::min<uint64_t>(kCheckedVertices, engine.vertex_count())),
      result.effective_diameter));
  run.record("sources", result.sources);
  run.record("error", error);
  run.record("effective_diameter", result.effective_diameter);
  run.write_values(result.vertices, [](const Arrivals& own) { return own.centrality(); });
}

BuiltinProgram nearness_of_kind(Nearness kind, const std::string& name,
                                const std::string& definition) {
  const auto options = std::make_shared<NearnessOptions>();
  return {.name = name,
          .summary = fmt::format("{} centrality by hops, and the effective diameter",
                                 kind == Nearness::kHarmonic ? "Harmonic" : "Closeness"),
          .description =
              definition + " On a large graph it is an estimate, and the run prints its error.",
          .examples = fmt::format("  windrow run {0} graph --top 10\n"
                                  "  windrow run {0} graph --exact -o exact.csv\n"
                                  "  windrow run {0} graph --sources candidates.txt",
                                  name),
          .options = {{"exact", "Search from every vertex", options->exact},
                      {"samples", "Estimate it from this many random vertices", options->samples},
                      {"seed", "For the choice of the samples", options->seed},
                      {"sources", "Give exact values, for these ids only", options->sources,
                       InputKind::kVertices}},
          .columns = {{name, CellKind::kReal}},
          .memory = kNearnessMemory,
          .work = "A search for every 64 sources; an estimate also searches the reversed graph",
          .on_ranks = OnRanks::kRefused,
          .check =
              [options] {
                if (options->samples == 0)
                  throw UsageError(option("samples") + " must be at least 1");
              },
          .run = [=](ProgramRun& run) { run_nearness(run, kind, *options); }};
}

}  // namespace

BuiltinProgram closeness_program() {
  return nearness_of_kind(
      Nearness::kCloseness, "closeness",
      "The share of the other vertices that have a path to the vertex, divided by "
      "their mean number of hops to it.");
}

BuiltinProgram harmonic_program() {
  return nearness_of_kind(
      Nearness::kHarmonic, "harmonic",
      "The sum of 1 / hops over the other vertices that have a path to the vertex.");
}

}  // namespace windrow
