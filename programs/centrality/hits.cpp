// Returns each vertex's scores as a hub and as an authority: good hubs point to good authorities
// (Kleinberg, 1999).
//
// The authorities are the dominant eigenvector of a step back along the edges and a step forward.
// Each is a scan, the first of the reversed graph.
#include "windrow/engine/derived/derived_graph.h"
#include "windrow/programs/centrality/dominant_vector.h"
#include "windrow/programs/registry.h"

namespace windrow {
namespace {

void run_hits(ProgramRun& run, const Convergence& until) {
  Engine& engine = run.engine();
  engine.require_nonnegative_weights("hits");
  const double scale = weight_scale(engine);
  std::optional<GraphView> reversed = GraphView::reversed(engine, true, Access::kFetchAndScan);
  auto authorities = make_search_vector(engine);
  auto hubs = make_search_vector(engine);
  uint64_t products = 0;
  {
    EdgeProduct backward(**reversed, authorities);
    EdgeProduct forward(engine, hubs);
    const auto apply = [&](VertexVector& output, double factor, double) {
      backward.apply(hubs, scale);
      forward.apply(output, factor * scale);
    };
    products =
        find_dominant_vector(engine, {"hits", apply, true, true}, until, authorities).products;
    backward.apply(hubs, scale);
  }
  reversed.reset();
  const auto shares_of = [&](size_t column, const VertexVector& scores) {
    const double sum = engine.for_each_vertex([](Vertex, double score) { return score; }, scores);
    return run.column(column, scores,
                      [sum, even = 1.0 / engine.whole_vertex_count()](double score) {
                        return sum > 0 ? score / sum : even;
                      });
  };
  VertexValues result = shares_of(0, hubs);
  result.beside.push_back(shares_of(1, authorities));
  run.summarize(counted(products, "iteration", "iterations"));
  run.record("products", products);
  run.write(result);
}

}  // namespace

BuiltinProgram hits_program() {
  const auto until = std::make_shared<Convergence>(Convergence{.most_iterations = 5000});
  return {.name = "hits",
          .summary = "Hub and authority scores",
          .description =
              "A vertex is a good hub if it has edges to good authorities, and a good authority if "
              "good hubs have edges to it. Each column adds up to 1.",
          .examples = "  windrow run hits graph -o scores.csv",
          .options = until->options(),
          .columns = {{"hub", CellKind::kReal}, {"authority", CellKind::kReal}},
          .memory = {.bytes = 3 * sizeof(double), .paged = true},
          .work =
              "A reversed copy if the graph is directed, then as `eigenvector` with two scans for "
              "each iteration",
          .checkpoints = "yes",
          .on_ranks = OnRanks::kDivided,
          .check = [until] { until->check(); },
          .run = [until](ProgramRun& run) { run_hits(run, *until); }};
}

}  // namespace windrow
