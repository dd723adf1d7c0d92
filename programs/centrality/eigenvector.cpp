// Returns each vertex's eigenvector centrality: scores in which each vertex has a fixed share of
// the sum over its in-neighbours (Bonacich, 1972).
//
// They are the dominant eigenvector of the graph's matrix. Each product with that matrix is a scan.
#include "windrow/programs/centrality/dominant_vector.h"
#include "windrow/programs/registry.h"
#include "windrow/programs/structure/toposort.h"

namespace windrow {
namespace {

void run_eigenvector(ProgramRun& run, const Convergence& until) {
  Engine& engine = run.engine();
  engine.require_nonnegative_weights("eigenvector");
  const double scale = weight_scale(engine);
  const bool fades =
      engine.graph().directed && !engine.placement().is_spread() && !has_cycle(engine);
  engine.memory().release();
  auto scores = make_search_vector(engine);
  const auto [value, products] = [&] {
    EdgeProduct product(engine, scores);
    const auto apply = [&](VertexVector& output, double factor, double own) {
      product.apply(output, factor * scale, own);
    };
    return find_dominant_vector(
        engine, {"eigenvector", apply, !engine.graph().directed, false, fades}, until, scores);
  }();
  if ((fades || value == 0) && engine.graph().edges > 0)
    run.warn(
        "the graph has no cycle, so only the ends of its longest paths have a score; try katz, or "
        "shard it with " +
        switch_on("undirected"));
  run.summarize(fmt::format("{}; the eigenvalue is {:.6g}",
                            counted(products, "iteration", "iterations"), value / scale));
  run.record("products", products);
  run.record("eigenvalue", value / scale);
  run.write_values(scores);
}

}  // namespace

BuiltinProgram eigenvector_program() {
  const auto until = std::make_shared<Convergence>(Convergence{.most_iterations = 5000});
  return {
      .name = "eigenvector",
      .summary = "Eigenvector centrality",
      .description =
          "A score in proportion to the sum of the in-neighbours' scores, each times its edge's "
          "weight. The squares of the scores add up to 1.",
      .examples = "  windrow run eigenvector graph --top 10",
      .options = until->options(),
      .columns = {{"eigenvector", CellKind::kReal}},
      .memory = {.bytes = 2 * sizeof(double), .paged = true},
      .work = "A scan for each iteration. If it converges slowly, it keeps eight more vectors",
      .checkpoints = "yes",
      .on_ranks = OnRanks::kDivided,
      .check = [until] { until->check(); },
      .run = [until](ProgramRun& run) { run_eigenvector(run, *until); }};
}

}  // namespace windrow
