#include "windrow/programs/analytics/pagerank.h"

#include <fmt/core.h>

#include <cmath>

#include "windrow/base/error.h"
#include "windrow/base/option_names.h"
#include "windrow/engine/models/gas_synchronous.h"
#include "windrow/programs/analytics/pagerank_extrapolation.h"
#include "windrow/programs/analytics/personalization.h"
#include "windrow/programs/registry.h"

namespace windrow {
namespace {

/// The rounding of float32 shares alone can change the scores by nearly this much.
constexpr double kFinestFloatTolerance = 1e-7;

/// And that of doubles by this much.
constexpr double kFinestTolerance = 1e-15;

/// The change shrinks by the damping factor or more each time, so past this only rounding is left.
uint64_t most_iterations_at(const PageRankOptions& options, double slowness) {
  constexpr double kWithoutDamping = 10000;
  const double enough = slowness * std::log(options.tolerance / 2) / std::log(options.damping);
  return options.iterations.value_or(options.damping == 1 ? kWithoutDamping
                                                          : std::clamp(enough, 0.0, 1e9) + 10);
}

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

/// Release 0.1 had a method of its own for `delta`. Its checkpoint holds changes that are still to
/// be sent, and the scores without them. Returns their sum, and sets `iterations`.
std::optional<VertexState<double>> scores_of_delta_checkpoint(Engine& engine,
                                                              const PageRankOptions& options,
                                                              uint64_t& iterations) {
  const std::string identity =
      with_limit(options.identity() + ", delta", most_iterations_at(options, 2));
  if (!options.delta || !Iterations::resumes(engine, identity)) return std::nullopt;
  auto pending = engine.vertex_state<double>();
  auto scores = engine.vertex_state<double>();
  double change = 0;
  iterations = Iterations(engine, identity, pending, scores, change).count();
  engine.for_each_vertex([](Vertex, double& score, double more) { score += more; }, scores,
                         std::as_const(pending));
  return scores;
}

/// Turns `scores` into `shares`, and returns the score of the sinks.
template <class Share>
double share_out(Engine& engine, const VertexState<double>& scores,
                 const VertexState<Share>& out_weights, VertexState<Share>& shares) {
  return engine.for_each_vertex(
      [](Vertex, Share& share, double score, Share out) {
        share = static_cast<Share>(out > 0 ? score / out : score);
        return out > 0 ? 0 : score;
      },
      shares, scores, out_weights);
}

/// Power iteration, for as long as the passes have halved the change on average. Extrapolation
/// takes over after that.
template <class Share>
PageRankResult iterate(Engine& engine, const PageRankOptions& options,
                       const EarlierResult* earlier) {
  const bool resumes = Iterations::resumes(engine, extrapolation_identity(options));
  if (resumes || options.personalization != nullptr) {
    PowerIterate<Share> start{engine.vertex_state<Share>(), engine.vertex_state<Share>(), 0,
                              resumes};
    read_out_weights(engine, start.out_weights);
    if (!resumes && earlier != nullptr) {
      share_out(engine, starting_scores(engine, *earlier), start.out_weights, start.shares);
    } else if (!resumes) {
      share_out(engine, options.personalization->shares, start.out_weights, start.shares);
    }
    return extrapolate_pagerank(engine, options, std::move(start));
  }

  using Run = gas::Result<PowerIteration<Share>>;
  const PowerIteration<Share> program{options.damping, 1.0 / engine.whole_vertex_count(),
                                      options.iterations ? 0 : options.tolerance};
  const auto restart = [&](Run& start) {
    auto scores = scores_of_delta_checkpoint(engine, options, start.rounds);
    if (!scores && earlier != nullptr) scores = starting_scores(engine, *earlier);
    if (!scores) return;
    start.totals.change = 1;
    start.totals.sink_score = share_out(engine, *scores, start.out_weights, start.values);
  };
  bool extrapolates = false;
  const auto is_slow = [&](const Run& run) {
    constexpr uint64_t kLeastRounds = 3;
    return extrapolates = !options.iterations && options.damping < 1 &&
                          run.rounds >= kLeastRounds &&
                          run.totals.change > std::pow(0.5, run.rounds + 1);
  };
  Run run = gas::SynchronousRun(engine, program)
                .run({.most_rounds = options.most_iterations(), .name = options.identity()},
                     restart, is_slow);
  if (extrapolates)
    return extrapolate_pagerank<Share>(
        engine, options, {std::move(run.values), std::move(run.out_weights), run.rounds});

  PageRankResult result{engine.vertex_state<double>(), run.rounds, run.totals.change};
  engine.for_each_vertex(
      [](Vertex, double& score, Share share, Share out) { score = share * (out > 0 ? out : 1); },
      result.scores, std::as_const(run.values), std::as_const(run.out_weights));
  // Exact arithmetic would be within the tolerance by now, so any larger change is rounding.
  result.converged = !options.iterations && options.damping < 1 &&
                     run.rounds == options.most_iterations() &&
                     options.tolerance >= kFinestTolerance;
  return result;
}

void run_pagerank(ProgramRun& run, PageRankOptions options, const ProgramInput& from,
                  const ProgramInput& teleports) {
  Engine& engine = run.engine();
  std::optional<Personalization> personalization;
  if (teleports.given())
    options.personalization = &personalization.emplace(read_personalization(run, teleports));
  const auto earlier = from.id_indexes
                           ? earlier_from_arrays(engine, *from.id_indexes, from.cells, false)
                       : from.given() ? read_earlier_numbers(engine, from.text, run.columns[0].name)
                                      : nullptr;
  const PageRankResult result = pagerank(engine, options, earlier.get());
  personalization.reset();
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

uint64_t PageRankOptions::most_iterations() const { return most_iterations_at(*this, 1); }

std::string PageRankOptions::identity() const {
  std::string plain = fmt::format("PageRank, damping {}, tolerance {}{}", damping, tolerance,
                                  iterations ? " (unused)" : "");
  if (personalization == nullptr) return plain;
  return with_limit(fmt::format("{}, personalization {:016x}", plain, personalization->digest),
                    most_iterations());
}

PageRankResult pagerank(Engine& engine, const PageRankOptions& options,
                        const EarlierResult* earlier) {
  options.check();
  engine.require_nonnegative_weights("PageRank");
  if (engine.whole_vertex_count() == 0) return {.scores = {}, .converged = true};
  const bool precise = engine.weighted() || options.tolerance < kFinestFloatTolerance;
  PageRankResult result = precise ? iterate<double>(engine, options, earlier)
                                  : iterate<float>(engine, options, earlier);
  if (!std::isfinite(result.change)) {
    throw InputError(
        "the weights are too large or too small for PageRank's sums; rescale them, or pass " +
        switch_on("unweighted"));
  }
  result.converged |= result.iterations > 0 && result.change < options.tolerance;
  return result;
}

BuiltinProgram pagerank_program() {
  const auto options = std::make_shared<PageRankOptions>();
  const auto teleports = std::make_shared<ProgramInput>();
  const auto from = std::make_shared<ProgramInput>();
  return {
      .name = "pagerank",
      .summary = "PageRank; scores add up to 1",
      .description =
          "The vertex's PageRank score. A vertex shares its score "
          "among its out-edges in proportion to their weights, and one without out-edges shares it "
          "among all vertices.",
      .examples =
          "  windrow run pagerank edges.txt --top 10\n"
          "  windrow run pagerank graph -o scores.csv --memory 512M\n"
          "  windrow run pagerank graph --personalization liked.csv --top 10\n"
          "  windrow run pagerank graph -o scores.npy --checkpoint saved --resume",
      .options = {{"damping", "The chance of following an edge", options->damping},
                  {"tolerance", "Stop when one iteration's changes add up to less",
                   options->tolerance},
                  {"iterations", "Run exactly this many steps of plain power iteration instead",
                   options->iterations},
                  {"delta", "No effect: PageRank sends only changes wherever that is faster",
                   options->delta},
                  from_option(*from),
                  {"personalization", "Teleport only to these ids, each with an optional weight",
                   *teleports, InputKind::kShares}},
      .columns = {{"pagerank", CellKind::kReal}},
      .memory = {.bytes = 3 * sizeof(float) + sizeof(double),
                 .with_weights = 3 * sizeof(float),
                 .paged = true},
      .work = "A scan for each iteration",
      .checkpoints = "yes",
      .on_ranks = OnRanks::kDivided,
      .check = [options] { options->check(); },
      .run = [=](ProgramRun& run) { run_pagerank(run, *options, *from, *teleports); }};
}

}  // namespace windrow
