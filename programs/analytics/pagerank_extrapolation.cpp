// A pass sends on the changes of the pass before, as power iteration would, and the scores add them
// up. Changes shrink, so their rounding errors shrink too.
//
// After a cycle of a few passes, the method goes further along that cycle's step and along the step
// before, as far as makes the next changes smallest by least squares. That is a restarted
// minimal-residual method which keeps its last direction, as Baker, Jessup and Manteuffel's LGMRES
// does. It needs no pass of its own, because the effect of each step on the changes is known.
#include "windrow/programs/analytics/pagerank_extrapolation.h"

#include <cmath>
#include <numeric>

#include "windrow/engine/checkpoint/iterations.h"
#include "windrow/engine/distributed/halo_update.h"
#include "windrow/engine/models/gather.h"
#include "windrow/engine/models/vertex_windows.h"
#include "windrow/programs/analytics/personalization.h"

namespace windrow {
namespace {

/// Short cycles suit undirected graphs. The slowest errors of a web graph go round small closed
/// loops of pages, and a long cycle removes those of 1, 2, 3 and 6 pages together.
constexpr uint64_t kShortCycle = 2;
constexpr uint64_t kLongCycle = 6;

/// Sums over all vertices. In the products, `n` is the effect of the new step on the changes, `o`
/// that of the old step, and `c` the changes.
struct Sums {
  double change = 0;
  double at_sinks = 0;
  double nn = 0, no = 0, oo = 0, nc = 0, oc = 0;

  Sums operator+(const Sums& other) const {
    return {change + other.change, at_sinks + other.at_sinks,
            nn + other.nn,         no + other.no,
            oo + other.oo,         nc + other.nc,
            oc + other.oc};
  }

  /// How much further to go along the new step and along the old one.
  [[nodiscard]] std::pair<double, double> best_lengths() const {
    const double determinant = nn * oo - no * no;
    if (determinant > 1e-4 * nn * oo)
      return {(nc * oo - oc * no) / determinant, (oc * nn - nc * no) / determinant};
    return {nn > 0 ? nc / nn : 0, 0};
  }
};

/// What a run carries beside its vectors.
struct Course {
  Sums sums;
  uint64_t cycle = kShortCycle;
  uint64_t passes_in_cycle = 0;
  double earlier_change = 0;  ///< `kLongCycle` passes ago or less.
  uint64_t passes_since = 0;
  /// Falls as power iteration is sure to. A run that ends up above it extrapolates no more.
  double limit = 0;
};

template <class Share>
class Extrapolation {
 public:
  Extrapolation(Engine& engine, const PageRankOptions& options, PowerIterate<Share>& start)
      : engine_(engine),
        options_(options),
        changes_(std::move(start.shares)),
        divisors_(std::move(start.out_weights)),
        next_(engine.vertex_state<Share>()),
        first_(engine.vertex_state<Share>()),
        later_(engine.vertex_state<Share>()),
        old_step_(engine.vertex_state<Share>()),
        old_effect_(engine.vertex_state<Share>()),
        scores_(engine.vertex_state<double>()),
        owned_(engine.frontier()),
        halo_(engine, sizeof(Share)),
        gather_(engine, changes_) {
    engine.placement().add_owned(owned_);
    for_each_interval(engine, [&](const ShardVisit& at) {
      Vertex vertex = at.targets.begin;
      for (Share& divisor : divisors_.open(at))
        divisor = !owned_.contains(vertex++) ? 0 : divisor > 0 ? divisor : -1;
      divisors_.close(at);
    });
  }

  PageRankResult run(uint64_t done, bool resumes) {
    Iterations passes(engine_, Iterations::After{done}, extrapolation_identity(options_), course_,
                      scores_, changes_, first_, later_, old_step_, old_effect_);
    // Extrapolation may lose some passes before it is given up.
    const uint64_t most = (extrapolates() ? 2 : 1) * options_.most_iterations();
    if (most == 0) {
      engine_.for_each_vertex([](Vertex, double& score, Share share,
                                 Share divisor) { score = share * std::abs(divisor); },
                              scores_, std::as_const(changes_), std::as_const(divisors_));
      return {std::move(scores_)};
    }
    halo_.share(changes_, owned_);
    for (bool starts = !resumes; starts || (goes_on() && passes.count() < most); passes.next()) {
      engine_.begin_step("iteration " + std::to_string(passes.count() + 1));
      std::exchange(starts, false) ? find_first_changes() : pass();
    }
    const double change = course_.sums.change;
    add_up_scores();
    return {std::move(scores_), passes.count(), change};
  }

 private:
  /// 1 or 0, without a comparison, which would keep a loop from being vectorised.
  static Share is_sink(Share divisor) { return (std::abs(divisor) - divisor) / 2; }

  static Share is_owned(Share divisor) {
    using Bits = std::conditional_t<sizeof(Share) == sizeof(uint32_t), uint32_t, uint64_t>;
    return std::bit_cast<Share>(std::bit_cast<Bits>(Share{1}) &
                                (0 - Bits{std::bit_cast<Bits>(divisor) != 0}));
  }

  [[nodiscard]] bool extrapolates() const { return !options_.iterations && options_.damping < 1; }
  [[nodiscard]] bool goes_on() const {
    return options_.iterations || course_.sums.change >= options_.tolerance;
  }

  /// Null where all vertices have equal shares.
  const double* teleports(const ShardVisit& at) {
    return options_.personalization == nullptr ? nullptr
                                               : options_.personalization->shares.open(at).data();
  }

  /// In an order that does not depend on threads.
  Sums sum_of(const std::vector<Sums>& shards) const {
    return engine_.placement().combine(std::accumulate(shards.begin(), shards.end(), Sums{}),
                                       std::plus());
  }

  /// Sends `changes_` along the edges, and gives `apply` what each interval gets.
  Sums scan(const std::function<Sums(const ShardVisit&, double* received)>& apply) {
    std::vector<Sums> shards(engine_.graph().shards.size());
    const auto add = [](double& sum, Share share, double weight) { sum += weight * share; };
    gather_.run(
        {[](const ShardVisit&, std::span<double> sums) { std::ranges::fill(sums, 0); },
         [&](const ShardVisit&, const EdgeBlock& block, SourceValues<Share> values, double* sums) {
           if (block.weights.empty()) return gather_block<false>(block, values, sums, add);
           gather_block<true>(block, values, sums, add);
         },
         [&](const ShardVisit& at, std::span<double> sums) {
           shards[at.shard] = apply(at, sums.data());
         },
         {.weights = engine_.weighted(), .again = true}});
    return sum_of(shards);
  }

  /// Lets other ranks have an interval's next changes, while this one goes on to the next interval.
  void send(const ShardVisit& at, const VertexState<Share>& changes) {
    if (halo_.has_receivers())
      halo_.send(at, owned_.words().subspan(at.targets.begin / 64), changes.window(at).data());
  }

  /// Until now `changes_` has held the shares of the scores.
  void find_first_changes() {
    const double at_sinks = engine_.for_each_vertex(
        [](Vertex, Share share, Share divisor) { return divisor < 0 ? double{share} : 0; },
        std::as_const(changes_), std::as_const(divisors_));
    const double damping = options_.damping;
    const double teleported = 1 - damping + damping * at_sinks;
    const double for_each = teleported / engine_.whole_vertex_count();
    course_.sums = scan([&](const ShardVisit& at, double* received) {
      const auto shares = changes_.open(at);
      const auto divisors = divisors_.open(at);
      const auto scores = scores_.window(at);
      const auto next = next_.window(at);
      const double* own = teleports(at);
      Sums sums;
      for (size_t i = 0; i < next.size(); ++i) {
        const double divisor = std::abs(divisors[i]);
        scores[i] = shares[i] * divisor;
        const double landed = own != nullptr ? teleported * own[i] : for_each;
        const double change = divisor > 0 ? landed + damping * received[i] - scores[i] : 0;
        next[i] = static_cast<Share>(change / (divisor > 0 ? divisor : 1));
        sums.change += std::abs(change);
        sums.at_sinks += divisors[i] < 0 ? change : 0;
      }
      scores_.close(at);
      next_.close(at);
      send(at, next_);
      return sums;
    });
    swap_values(engine_, changes_, next_);
    halo_.finish(changes_);
    course_.earlier_change = course_.sums.change;
    course_.limit = extrapolates() ? 8 * course_.sums.change : 0;
  }

  void pass() {
    const uint64_t number = ++course_.passes_in_cycle;
    course_.sums = scan([&](const ShardVisit& at, double* received) {
      Sums sums = find_changes(at, received);
      if (number > 2) add_to_later(at);
      if (number == course_.cycle) sums = sums + products(at);
      next_.close(at);
      if (number < course_.cycle) send(at, next_);
      return sums;
    });
    swap_values(engine_, changes_, next_);
    if (number < course_.cycle) halo_.finish(changes_);
    if (number <= 2) move_values(engine_, next_, number == 1 ? first_ : later_);
    ++course_.passes_since;
    course_.limit = course_.sums.change <= course_.limit ? course_.limit * options_.damping : 0;
    if (number < course_.cycle || !goes_on()) return;

    const auto [along_new, along_old] =
        course_.limit > 0 ? course_.sums.best_lengths() : std::pair(0.0, 0.0);
    end_cycle(static_cast<Share>(along_new), static_cast<Share>(along_old));
    if (course_.passes_since < kLongCycle) return;
    constexpr double kPoorRate =
        0.85;  // Over the damping factor, which is the rate of power iteration.
    if (course_.sums.change >
        course_.earlier_change * std::pow(kPoorRate * options_.damping, kLongCycle))
      course_.cycle = kLongCycle;
    course_.earlier_change = course_.sums.change;
    course_.passes_since = 0;
  }

  Sums find_changes(const ShardVisit& at, double* received) {
    const auto damping = static_cast<Share>(options_.damping);
    const double* own = teleports(at);
    const auto for_each = static_cast<Share>(
        own != nullptr ? 0
                       : options_.damping * course_.sums.at_sinks / engine_.whole_vertex_count());
    const Share* divisors = divisors_.open(at).data();
    Share* next = next_.window(at).data();
    Share total = 0;
    Share at_sinks = 0;
    const size_t size = at.targets.size();
    for (size_t i = 0; own != nullptr && i < size; ++i)
      received[i] += course_.sums.at_sinks * own[i];
    if (engine_.placement().is_spread()) {
#pragma omp simd reduction(+ : total, at_sinks)
      for (size_t i = 0; i < size; ++i) {
        const Share owned = is_owned(divisors[i]);
        const Share change = owned * (for_each + damping * static_cast<Share>(received[i]));
        next[i] = change / (std::abs(divisors[i]) + (1 - owned));
        total += std::abs(change);
        at_sinks += change * is_sink(divisors[i]);
      }
      return {total, at_sinks};
    }
#pragma omp simd reduction(+ : total, at_sinks)
    for (size_t i = 0; i < size; ++i) {
      const Share change = for_each + damping * static_cast<Share>(received[i]);
      next[i] = change / std::abs(divisors[i]);
      total += std::abs(change);
      at_sinks += change * is_sink(divisors[i]);
    }
    return {total, at_sinks};
  }

  void add_to_later(const ShardVisit& at) {
    const auto later = later_.open(at);
    std::ranges::transform(later, changes_.open(at), later.begin(), std::plus());
    later_.close(at);
  }

  Sums products(const ShardVisit& at) {
    const Share* divisors = divisors_.open(at).data();
    const Share* first = first_.open(at).data();
    const Share* old_effect = old_effect_.open(at).data();
    const Share* next = next_.window(at).data();
    // So that the squares of small changes do not underflow.
    const auto scale = static_cast<Share>(1 / course_.sums.change);
    Share nn = 0, no = 0, oo = 0, nc = 0, oc = 0;
    const size_t size = at.targets.size();
#pragma omp simd reduction(+ : nn, no, oo, nc, oc)
    for (size_t i = 0; i < size; ++i) {
      const Share unit = divisors[i] * scale;
      const Share c = next[i] * unit;
      const Share n = first[i] * unit - c;
      const Share o = old_effect[i] * unit;
      nn += n * n;
      no += n * o;
      oo += o * o;
      nc += n * c;
      oc += o * c;
    }
    return {0, 0, nn, no, oo, nc, oc};
  }

  /// Adds the cycle's step to the scores, with so much more of it and of the old step.
  void end_cycle(Share along_new, Share along_old) {
    std::vector<Sums> shards(engine_.graph().shards.size());
    for_each_interval(engine_, [&, along_new, along_old](const ShardVisit& at) {
      const Share* divisors = divisors_.open(at).data();
      const Share* first = first_.open(at).data();
      const Share* later = later_.open(at).data();
      Share* changes = changes_.open(at).data();
      Share* step = old_step_.open(at).data();
      Share* effect = old_effect_.open(at).data();
      double* scores = scores_.open(at).data();
      Share at_sinks = 0;
      const size_t size = at.targets.size();
#pragma omp simd reduction(+ : at_sinks)
      for (size_t i = 0; i < size; ++i) {
        const Share change =
            changes[i] - along_new * (first[i] - changes[i]) - along_old * effect[i];
        step[i] = (1 + along_new) * (first[i] + later[i]) + along_old * step[i];
        effect[i] = first[i] - change;
        changes[i] = change;
        scores[i] += step[i] * std::abs(divisors[i]);
        at_sinks += change * is_sink(divisors[i]);
      }
      changes_.close(at);
      old_step_.close(at);
      old_effect_.close(at);
      scores_.close(at);
      send(at, changes_);
      shards[at.shard].at_sinks = at_sinks;
    });
    halo_.finish(changes_);
    course_.sums.at_sinks = sum_of(shards).at_sinks;
    course_.passes_in_cycle = 0;
  }

  /// Adds the changes that no cycle has added. No true score is below that of teleports alone.
  void add_up_scores() {
    const double least = options_.personalization != nullptr
                             ? 0
                             : (1 - options_.damping) / engine_.whole_vertex_count();
    const double with_first = course_.passes_in_cycle >= 1 ? 1 : 0;
    const double with_later = course_.passes_in_cycle >= 2 ? 1 : 0;
    const double total = engine_.for_each_vertex(
        [=](Vertex, double& score, Share divisor, Share change, Share first, Share later) {
          return score = std::max(
                     score + (change + with_first * first + with_later * later) * std::abs(divisor),
                     least);
        },
        scores_, std::as_const(divisors_), std::as_const(changes_), std::as_const(first_),
        std::as_const(later_));
    engine_.for_each_vertex([factor = 1 / total](Vertex, double& score) { score *= factor; },
                            scores_);
  }

  Engine& engine_;
  const PageRankOptions& options_;
  Course course_;
  // Changes and steps are kept as the edges carry them: over the absolute divisor.
  VertexState<Share> changes_;   // What the next pass sends.
  VertexState<Share> divisors_;  // The out-weight; -1 for a sink, and 0 for another rank's vertex.
  VertexState<Share> next_;
  VertexState<Share> first_;  // What this cycle's first pass sent.
  VertexState<Share> later_;  // The sum of what its other passes sent.
  VertexState<Share> old_step_;
  VertexState<Share> old_effect_;  // What that step took off the changes.
  VertexState<double> scores_;     // At the start of this cycle.
  Frontier owned_;
  HaloUpdate halo_;
  Gather<Share, double> gather_;
};

}  // namespace

std::string extrapolation_identity(const PageRankOptions& options) {
  return options.identity() + ", extrapolated";
}

template <class Share>
PageRankResult extrapolate_pagerank(Engine& engine, const PageRankOptions& options,
                                    PowerIterate<Share> start) {
  return Extrapolation<Share>(engine, options, start).run(start.iterations, start.resumes);
}

template PageRankResult extrapolate_pagerank(Engine&, const PageRankOptions&, PowerIterate<float>);
template PageRankResult extrapolate_pagerank(Engine&, const PageRankOptions&, PowerIterate<double>);

}  // namespace windrow
