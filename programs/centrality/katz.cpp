// Returns each vertex's Katz centrality: its walks of every length, where a step counts alpha.
//
// It repeats x = alpha × (the sum of x over the in-edges) + 1, a scan each time (Katz, 1953). That
// converges only if alpha is below 1 over the graph's largest eigenvalue.
#include "windrow/engine/checkpoint/iterations.h"
#include "windrow/programs/centrality/convergence.h"
#include "windrow/programs/centrality/edge_product.h"
#include "windrow/programs/registry.h"

namespace windrow {
namespace {

struct KatzOptions {
  double alpha = 0.1;
  Convergence convergence{.most_iterations = 1000};
};

struct KatzProgress {
  double length = 0;                // Of the scores.
  std::array<double, 3> changes{};  // The lengths of the last steps, the latest first.

  [[nodiscard]] double change() const { return length > 0 ? changes[0] / length : 1; }
  /// About alpha × the largest eigenvalue. Two steps even out the swings of a bipartite graph.
  [[nodiscard]] double growth() const { return std::sqrt(changes[0] / changes[2]); }
};

[[noreturn]] void refuse_katz(const KatzOptions& options, const KatzProgress& state) {
  if (!std::isfinite(state.length))
    throw InputError("the weights are too large for the sums of katz; lower " + option("alpha") +
                     ", or pass " + switch_on("unweighted"));
  if (state.changes[2] == 0 || state.growth() < 0.999)
    throw InputError(options.convergence.failure("katz", state.change()));
  const double limit = options.alpha / state.growth();
  throw InputError(fmt::format(
      "katz does not converge: alpha must be below 1 over the graph's largest eigenvalue, which "
      "makes about {:.3g}; pass {}",
      limit, option("alpha", fmt::format("{:.1g}", limit / 2))));
}

void run_katz(ProgramRun& run, const KatzOptions& options) {
  Engine& engine = run.engine();
  engine.require_nonnegative_weights("katz");
  auto scores = engine.vertex_state<double>(1);
  KatzProgress state;
  uint64_t count = 0;
  {
    auto next = engine.vertex_state<double>();
    EdgeProduct product(engine, scores);
    const Convergence& until = options.convergence;
    Iterations steps(engine,
                     fmt::format("katz, alpha {}, tolerance {}", options.alpha, until.tolerance),
                     scores, state);
    for (engine.begin_step("iterating", 0);
         engine.whole_vertex_count() > 0 && !(state.change() < until.tolerance); steps.next()) {
      constexpr double kHopeless = 1e100;
      if (steps.count() >= until.most_iterations || !(state.length < kHopeless))
        refuse_katz(options, state);
      product.apply(next, options.alpha, 0, 1);
      const auto [squares, changes] =
          engine
              .for_each_vertex(
                  [](Vertex, double after, double before) {
                    return VertexSums<2>{after * after, (after - before) * (after - before)};
                  },
                  std::as_const(next), std::as_const(scores))
              .values;
      state = {std::sqrt(squares), {std::sqrt(changes), state.changes[0], state.changes[1]}};
      std::swap(scores, next);
    }
    count = steps.count();
  }
  run.summarize(counted(count, "iteration", "iterations"));
  run.record("iterations", count);
  run.record("norm", state.length);
  run.write_values(scores, [&](double score) { return score / state.length; });
}

}  // namespace

BuiltinProgram katz_program() {
  const auto options = std::make_shared<KatzOptions>();
  return {.name = "katz",
          .summary = "Katz centrality",
          .description =
              "The sum over all walks that end at the vertex, where each edge of a walk multiplies "
              "it by "
              "alpha and by the edge's weight. The squares of the scores add up to 1.",
          .examples = "  windrow run katz graph --alpha 0.005 --top 10",
          .options = joined(
              {{"alpha", "Must be below 1 over the graph's largest eigenvalue", options->alpha}},
              options->convergence.options()),
          .columns = {{"katz", CellKind::kReal}},
          .memory = {.bytes = 2 * sizeof(double), .paged = true},
          .work = "A scan for each iteration",
          .checkpoints = "yes",
          .on_ranks = OnRanks::kDivided,
          .check =
              [options] {
                options->convergence.check();
                if (!(options->alpha >= 0 && std::isfinite(options->alpha)))
                  throw UsageError(option("alpha") + " must be 0 or more");
              },
          .run = [options](ProgramRun& run) { run_katz(run, *options); }};
}

}  // namespace windrow
