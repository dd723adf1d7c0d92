#include "windrow/programs/analytics/pagerank.h"

#include <fmt/core.h>

#include <cmath>

#include "windrow/base/error.h"
#include "windrow/base/option_names.h"
#include "windrow/engine/models/gas_synchronous.h"
#include "windrow/programs/registry.h"

namespace windrow {
namespace {

/// The rounding of float32 shares alone can change the scores by nearly this much.
constexpr double kFinestFloatTolerance = 1e-7;

struct ScoreTotals {
  double change = 0;
  double sink_score = 0;

  ScoreTotals operator+(const ScoreTotals& other) const {
    return {change + other.change, sink_score + other.sink_score};
  }
};

/// A vertex holds its share, score / out-weight, which is what its edges carry; a sink holds its
/// score. Float32 shares halve the memory traffic. Sums are double, to stay accurate at a hub.
template <class Share>
struct PowerIteration {
  using Value = Share;
  using Degree = Share;
  using Sum = double;
  using Totals = ScoreTotals;

  double damping;
  double even_score;  // 1 / n
  double tolerance;

  /// 1 or 0, without a branch: sinks come in no order.
  static double is_sink(double out_weight) {
    return std::bit_cast<double>(std::bit_cast<uint64_t>(1.0) & (0 - uint64_t{out_weight <= 0}));
  }

  Share init(gas::Site site, gas::Round<Totals>& round) const {
    round.totals.sink_score += even_score * is_sink(site.out_weight);
    return static_cast<Share>(even_score / (site.out_weight + is_sink(site.out_weight)));
  }

  void gather(double& sum, Share share, double weight) const { sum += weight * share; }

  gas::Signal apply(gas::Site site, Share& share, double sum, gas::Round<Totals>& round) const {
    const double score =
        (1 - damping + damping * round.previous.sink_score) * even_score + damping * sum;
    const double divisor = site.out_weight + is_sink(site.out_weight);
    const Share before = std::exchange(share, static_cast<Share>(score / divisor));
    round.totals =
        round.totals + Totals{std::abs(share - before) * divisor, score * is_sink(site.out_weight)};
    return {.self = true};
  }

  [[nodiscard]] bool done(const Totals& totals) const { return !(totals.change >= tolerance); }
};

/// The earlier scores, with 1 / n for a vertex that had none, scaled to add up to 1.
VertexState<double> starting_scores(Engine& engine, const EarlierResult& earlier) {
  auto scores = engine.vertex_state<double>(1.0 / engine.vertex_count());
  earlier.for_each(
      [&](Vertex vertex, uint64_t bits) { scores.set(vertex, std::bit_cast<double>(bits)); });
  const double total = engine.for_each_vertex(
      [](Vertex, double score) { return score >= 0 ? score : NAN; }, std::as_const(scores));
  if (!std::isnormal(total))
    throw InputError(
        "the earlier scores are negative, not finite or all 0; start from a result of pagerank");
  engine.for_each_vertex([total](Vertex, double& score) { score /= total; }, scores);
  return scores;
}

template <class Share>
PageRankResult by_power_iteration(Engine& engine, const PageRankOptions& options,
                                  const EarlierResult* earlier) {
  const PowerIteration<Share> program{options.damping, 1.0 / engine.vertex_count(),
                                      options.iterations ? 0 : options.tolerance};
  const auto restart = [&](gas::Result<PowerIteration<Share>>& start) {
    if (earlier == nullptr) return;
    const VertexState<double> scores = starting_scores(engine, *earlier);
    start.totals.sink_score = engine.for_each_vertex(
        [](Vertex, Share& share, double score, Share out) {
          share = static_cast<Share>(out > 0 ? score / out : score);
          return out > 0 ? 0 : score;
        },
        start.values, scores, std::as_const(start.out_weights));
  };
  auto run =
      gas::SynchronousRun(engine, program)
          .run({.most_rounds = options.most_iterations(), .name = options.identity()}, restart);
  PageRankResult result{engine.vertex_state<double>(), run.rounds, run.totals.change};
  engine.for_each_vertex(
      [](Vertex, double& score, Share share, Share out) { score = share * (out > 0 ? out : 1); },
      result.scores, std::as_const(run.values), std::as_const(run.out_weights));
  return result;
}

/// After PSGraph: a vertex collects the changes that reach it, and passes them on once they are
/// large enough to matter. Those held back add up to less than half of the tolerance.
PageRankResult by_changes(Engine& engine, const PageRankOptions& options,
                          const EarlierResult* earlier) {
  const double even_score = 1.0 / engine.vertex_count();
  Traversal<double> senders(engine, true);
  auto shares = engine.vertex_state<double>();
  auto pending = engine.vertex_state<double>(even_score);
  auto out_weights = engine.vertex_state<double>();
  read_out_weights(engine, out_weights);
  PageRankResult result{engine.vertex_state<double>()};
  result.change = 1;
  std::optional<VertexState<double>> start;
  if (earlier != nullptr) {
    engine.for_each_vertex([](Vertex, double& change, double score) { change = score; }, pending,
                           std::as_const(start.emplace(starting_scores(engine, *earlier))));
  }

  Iterations rounds(engine, with_limit(options.identity(), options.most_iterations()), pending,
                    result.scores, result.change);
  engine.begin_step("PageRank", 0);
  for (; rounds.count() < options.most_iterations() &&
         (options.iterations || result.change >= options.tolerance);
       rounds.next()) {
    const double least = std::min(options.tolerance / 2, 0.5) * even_score;
    const double from_sinks = engine.for_each_vertex(
        [&](Vertex vertex, double& change, double& score, double& share, double out) {
          if (std::abs(change) <= least) return 0.0;
          const double sent = std::exchange(change, 0);
          score += sent;
          if (out <= 0) return sent;
          share = options.damping * sent / out;
          senders.frontier.add_shared(vertex);
          return 0.0;
        },
        pending, result.scores, shares, std::as_const(out_weights));
    senders.frontier.recount();
    senders.expand(shares, pending, [](double share, double& change, double weight) {
      change += weight * share;
      return false;
    });
    // The first round also replaces the starting score by the teleport term.
    if (start && rounds.count() == 0) {
      engine.for_each_vertex(
          [&](Vertex, double& change, double score) { change += even_score - score; }, pending,
          std::as_const(*start));
    }
    start.reset();
    const double for_all =
        options.damping * (from_sinks - (rounds.count() == 0 ? 1 : 0)) * even_score;
    result.change = engine.for_each_vertex(
        [&](Vertex, double& change) { return std::abs(change += for_all); }, pending);
  }
  engine.for_each_vertex([](Vertex, double& score, double change) { score += change; },
                         result.scores, std::as_const(pending));
  result.iterations = rounds.count();
  return result;
}

void run_pagerank(ProgramRun& run, const PageRankOptions& options, const ProgramInput& from) {
  Engine& engine = run.engine();
  const auto earlier = from.id_indexes
                           ? earlier_from_arrays(engine, *from.id_indexes, from.cells, false)
                       : from.given() ? read_earlier_numbers(engine, from.text, run.columns[0].name)
                                      : nullptr;
  const PageRankResult result = pagerank(engine, options, earlier.get());
  run.summarize(fmt::format("{}; the last changed the scores by {:.2g}",
                            counted(result.iterations, "iteration", "iterations"), result.change));
  if (!options.iterations && !result.converged)
    run.warn("the scores did not settle within " + option("tolerance") + "; raise it, or lower " +
             option("damping"));
  run.record("iterations", result.iterations);
  run.record("converged", result.converged);
  run.write_values(result.scores);
}

}  // namespace

void PageRankOptions::check() const {
  if (!(damping >= 0 && damping <= 1)) throw UsageError(option("damping") + " must be from 0 to 1");
  if (!(tolerance > 0 && std::isfinite(tolerance)))
    throw UsageError(option("tolerance") + " must be a number above 0");
}

// The change shrinks by the damping factor or more each time, so past this only rounding is left.
uint64_t PageRankOptions::most_iterations() const {
  constexpr double kWithoutDamping = 10000;
  const double enough = (delta ? 2 : 1) * std::log(tolerance / 2) / std::log(damping);
  return iterations.value_or(damping == 1 ? kWithoutDamping : std::clamp(enough, 0.0, 1e9) + 10);
}

std::string PageRankOptions::identity() const {
  return fmt::format("PageRank, damping {}, tolerance {}{}{}", damping, tolerance,
                     iterations ? " (unused)" : "", delta ? ", delta" : "");
}

PageRankResult pagerank(Engine& engine, const PageRankOptions& options,
                        const EarlierResult* earlier) {
  options.check();
  engine.require_nonnegative_weights("PageRank");
  if (engine.vertex_count() == 0) return {.scores = {}, .converged = true};
  const bool precise = engine.weighted() || options.tolerance < kFinestFloatTolerance;
  PageRankResult result = options.delta ? by_changes(engine, options, earlier)
                          : precise     ? by_power_iteration<double>(engine, options, earlier)
                                        : by_power_iteration<float>(engine, options, earlier);
  if (!std::isfinite(result.change)) {
    throw InputError(
        "the weights are too large or too small for PageRank's sums; rescale them, or pass " +
        switch_on("unweighted"));
  }
  result.converged = result.iterations > 0 && result.change < options.tolerance;
  return result;
}

BuiltinProgram pagerank_program() {
  const auto options = std::make_shared<PageRankOptions>();
  const auto from = std::make_shared<ProgramInput>();
  return {
      .name = "pagerank",
      .summary = "PageRank; scores add up to 1",
      .description =
          "The vertex's PageRank score, by power iteration from 1/n. A vertex shares its score "
          "among its out-edges in proportion to their weights, and one without out-edges shares it "
          "among all vertices.",
      .examples =
          "  windrow run pagerank edges.txt --top 10\n"
          "  windrow run pagerank graph -o scores.csv --memory 512M\n"
          "  windrow run pagerank graph -o scores.npy --checkpoint saved --resume",
      .options = {{"damping", "The chance of following an edge", options->damping},
                  {"tolerance", "Stop when one iteration's changes add up to less",
                   options->tolerance},
                  {"iterations", "Run exactly this many iterations instead", options->iterations},
                  {"delta", "Send only the changes that still matter", options->delta},
                  from_option(*from)},
      .columns = {{"pagerank", CellKind::kReal}},
      .memory = {.bytes = 3 * sizeof(float) + sizeof(double),
                 .with_weights = 3 * sizeof(float),
                 .paged = true},
      .work = "A scan for each iteration",
      .checkpoints = "yes",
      .check = [options] { options->check(); },
      .run = [options, from](ProgramRun& run) { run_pagerank(run, *options, *from); }};
}

}  // namespace windrow
