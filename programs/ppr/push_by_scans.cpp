#include "windrow/base/option_names.h"
#include "windrow/engine/models/traversal.h"
#include "windrow/programs/ppr/push_rules.h"

namespace windrow {
namespace {

void report_masses(Engine& engine, const PushProblem& problem, const VertexState<double>& masses,
                   const std::function<void(std::span<const Score>)>& visit) {
  const std::optional<uint64_t> top = problem.options.top;
  std::vector<Score> scores;
  Vertex id_index = 0;
  read_vertices_by_id(engine, [&](std::span<const Vertex> vertices) {
    for (const Vertex vertex : vertices) {
      if (const double mass = masses.get(vertex); mass > 0)
        scores.push_back({id_index, problem.score_of(mass)});
      ++id_index;
      if (scores.size() < kBlockSize) continue;
      if (!top) {
        visit(std::exchange(scores, {}));
      } else if (scores.size() / 2 > *top) {
        keep_best(scores, 0, *top);
      }
    }
  });
  if (top) {
    keep_best(scores, 0, *top);
    std::sort(scores.begin(), scores.end(), is_better);
  }
  visit(scores);
}

}  // namespace

void push_by_scans(Engine& engine, const PushProblem& problem, std::span<const Seed> seeds,
                   const MissingVisitor& missing,
                   const std::function<void(std::span<const Score>)>& visit) {
  if (problem.out_weights.is_remote()) {
    const OutWeights out_weights = problem.out_weights.fetch_all(engine);
    std::optional<OutWeights> thresholds;
    if (&problem.thresholds != &problem.out_weights)
      thresholds = problem.thresholds.fetch_all(engine);
    return push_by_scans(
        engine,
        {problem.options, out_weights, thresholds ? *thresholds : out_weights, problem.id_indexes},
        seeds, missing, visit);
  }
  Traversal<double> senders(engine, true);
  auto shares = engine.vertex_state<double>();
  auto residuals = engine.vertex_state<double>();
  auto masses = engine.vertex_state<double>();
  const double kept = 1 - problem.options.alpha;
  const double gain = problem.teleport_gain(seeds);

  double returned = 1 / problem.options.epsilon;
  for (bool first = true;; first = false) {
    for (const Seed& seed : seeds) {
      VertexState<double>& state = seed.is_sink ? masses : residuals;
      state.set(seed.vertex, state.get(seed.vertex) + gain * returned * seed.weight);
    }
    returned = engine.for_each_vertex(
        [&](Vertex vertex, double& residual, double& mass, double& share) {
          const double out_weight = problem.out_weights[vertex];
          if (residual <= (first ? 0 : threshold_for(problem.thresholds[vertex]))) return 0.0;
          const double taken = std::exchange(residual, 0);
          mass += taken;
          if (out_weight == 0) return kept * taken;
          share = kept * taken / out_weight;
          senders.frontier.add_shared(vertex);
          return 0.0;
        },
        residuals, masses, shares);
    senders.frontier.recount();
    if (senders.frontier.empty() && returned == 0) break;
    senders.expand(shares, residuals, [](double share, double& residual, double weight) {
      residual += weight * share;
      return false;
    });
  }
  const double total = engine.for_each_vertex(
      [](Vertex, double& mass, double residual) {
        if (mass > 0 || residual > kListedResidual) mass += residual;
        return mass;
      },
      masses, std::as_const(residuals));
  if (!std::isfinite(total))
    throw InputError("the weights are too small for the sums of ppr; rescale them, or pass " +
                     switch_on("unweighted"));
  engine.memory().make_room(engine.workspace().memory.standing_share({Priority::kMinor}));
  missing(problem.missing_beside(total));
  report_masses(engine, problem, masses, visit);
}

}  // namespace windrow
