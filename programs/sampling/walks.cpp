#include "windrow/programs/sampling/walks.h"

#include <cmath>
#include <set>

#include "windrow/base/error.h"
#include "windrow/base/option_names.h"
#include "windrow/base/parallel.h"
#include "windrow/base/random.h"
#include "windrow/base/sizes.h"
#include "windrow/programs/sampling/edge_sampler.h"

namespace windrow {
namespace {

/// One thread's walks.
class Walkers {
 public:
  static uint64_t cost_of_one(const WalkOptions& options) {
    return (options.length + 4) * sizeof(Vertex) + sizeof(KeyValue) + sizeof(Random) + 1 +
           EdgeSampler::kBytesPerQuestion;
  }

  Walkers(Engine& engine, const OutWeights& out_weights, const WalkOptions& options, size_t worker,
          size_t capacity)
      : options_(options),
        width_(options.length + 1),
        sampler_(engine, out_weights, worker, capacity),
        paths_(engine.memory().allocate<Vertex>(capacity * width_)),
        here_(engine.memory().allocate<Vertex>(capacity)),
        next_(engine.memory().allocate<Vertex>(capacity)),
        moving_(engine.memory().allocate<uint32_t>(capacity)),
        random_(engine.memory().allocate<Random>(capacity)),
        questions_(engine.memory().allocate<KeyValue>(capacity)),
        linked_(engine.memory().allocate<uint8_t>(capacity)) {}

  /// Takes `count` walks from number `first` on.
  void load(const Sources& sources, uint64_t first, size_t count) {
    count_ = count;
    for (size_t i = 0; i < count; ++i)
      random_[i] = Random(options_.seed, sources.number(first + i));
    for (size_t done = 0; done < count;) {
      const uint64_t at = (first + done) % sources.size;
      const auto piece =
          here_.span().subspan(done, std::min<uint64_t>(count - done, sources.size - at));
      sources.read(at, piece);
      done += piece.size();
    }
  }

  void walk(const VertexTable& id_indexes) {
    const bool biased = options_.p != 1 || options_.q != 1;
    for (size_t step = 0; step < width_; ++step) {
      size_t moving = 0;
      for (size_t i = 0; i < count_; ++i) {
        prefetch(paths_.data(), (i + 16) * width_ + step);
        paths_[i * width_ + step] = here_[i];
        next_[i] = kNoVertex;
        moving_[moving] = static_cast<uint32_t>(i);
        moving += here_[i] != kNoVertex ? 1 : 0;
      }
      if (step + 1 < width_)
        biased&& step > 0 ? move_with_bias(moving_.first(moving), step)
                          : propose(moving_.first(moving));
      std::swap(here_, next_);
    }
    id_indexes.translate(paths_.first(count_ * width_));
  }

  [[nodiscard]] std::span<const Vertex> paths() const { return paths_.first(count_ * width_); }

 private:
  void propose(std::span<const uint32_t> walkers) {
    for (size_t i = 0; i < walkers.size(); ++i)
      questions_[i] =
          EdgeSampler::draw_question(here_[walkers[i]], random_[walkers[i]].next(), walkers[i]);
    sampler_.draw(questions_.first(walkers.size()), next_.data());
  }

  [[nodiscard]] Vertex before(size_t walker, size_t step) const {
    return paths_[walker * width_ + step - 1];
  }
  [[nodiscard]] double bias(bool returns, bool linked) const {
    return returns ? 1 / options_.p : linked ? 1 : 1 / options_.q;
  }

  /// By rejection, which needs no table for each edge; exactly for the few that keep being
  /// rejected.
  void move_with_bias(std::span<uint32_t> walkers, size_t step) {
    constexpr int kMostTries = 24;
    const double most = std::max({1 / options_.p, 1.0, 1 / options_.q});
    for (int tries = 0; tries < kMostTries && !walkers.empty(); ++tries) {
      propose(walkers);
      size_t count = 0;
      for (const uint32_t i : walkers) {
        // The coin is looked at here, and tossed below. Often it decides whatever the answer.
        const double coin = Random(random_[i]).real() * most;
        if (next_[i] != kNoVertex && (coin < bias(false, true)) != (coin < bias(false, false)))
          questions_[count++] = EdgeSampler::edge_question(before(i, step), next_[i], i);
      }
      sampler_.has_edges(questions_.first(count), linked_.data());
      const auto accepts = [&](uint32_t i) {
        return next_[i] == kNoVertex ||
               random_[i].real() * most < bias(next_[i] == before(i, step), linked_[i] != 0);
      };
      walkers = {walkers.begin(), std::remove_if(walkers.begin(), walkers.end(), accepts)};
    }
    for (const uint32_t i : walkers) move_exactly(i, before(i, step));
  }

  void move_exactly(size_t walker, Vertex previous) {
    const HubIndex* const here = sampler_.hub(here_[walker]);
    const HubIndex* const behind = here == nullptr ? sampler_.hub(previous) : nullptr;
    std::vector<Vertex> linked;
    if (behind == nullptr) {
      sampler_.reader().read(previous, [&](const AdjacencyList& list) {
        linked.insert(linked.end(), list.targets.begin(), list.targets.end());
      });
    }
    if (here != nullptr && sampler_.hub(previous) == nullptr) {
      next_[walker] = leave_hub(*here, previous, linked, random_[walker]);
      return;
    }
    double total = 0;
    sampler_.reader().read(here_[walker], [&](const AdjacencyList& list) {
      for (size_t i = 0; i < list.targets.size(); ++i) {
        const Vertex target = list.targets[i];
        const double weight =
            list.weight(i) * bias(target == previous,
                                  behind != nullptr ? behind->stretch_of(target).exists
                                                    : std::ranges::binary_search(linked, target));
        total += weight;
        if (random_[walker].real() * total < weight) next_[walker] = target;
      }
    });
  }

  /// Only the edges back to `previous` and to its `linked` vertices have a bias of their own. They
  /// cut the hub's other edges into a few ranges.
  Vertex leave_hub(const HubIndex& hub, Vertex previous, const std::vector<Vertex>& linked,
                   Random& random) const {
    std::set<Vertex> special(linked.begin(), linked.end());
    special.insert(previous);
    double total = 0;
    double passed = 0;
    double point = 0;
    const auto offer = [&](double end, double factor) {
      const double length = end - passed;
      total += length * factor;
      if (length > 0 && random.real() * total < length * factor)
        point = std::min(passed + random.real() * length, std::nextafter(end, 0));
      passed = end;
    };
    for (const Vertex target : special) {
      const HubIndex::Stretch stretch = hub.stretch_of(target);
      offer(stretch.begin, bias(false, false));
      offer(stretch.end, bias(target == previous, true));
    }
    offer(hub.total(), bias(false, false));
    return hub.target_at(point);
  }

  const WalkOptions& options_;
  size_t width_;
  EdgeSampler sampler_;
  Buffer<Vertex> paths_;
  Buffer<Vertex> here_;
  Buffer<Vertex> next_;
  Buffer<uint32_t> moving_;
  Buffer<Random> random_;
  Buffer<KeyValue> questions_;
  Buffer<uint8_t> linked_;

  size_t count_ = 0;
};

}  // namespace

void WalkOptions::check() const {
  if (length > kLongest) throw UsageError(option("length") + " can be at most 100,000");
  if (walks > UINT32_MAX) throw UsageError(option("walks") + " must be below 2^32");
  if (!(p >= 1e-9 && p <= 1e9 && q >= 1e-9 && q <= 1e9))
    throw UsageError(option("p") + " and " + option("q") + " must be from 1e-9 to 1e9");
}

void random_walks(Engine& engine, const OutWeights& out_weights, const VertexTable& id_indexes,
                  const Sources& sources, const WalkOptions& options, const WalkVisitor& visit) {
  options.check();
  const uint64_t total = sources.size * options.walks;
  if (total == 0) return;
  AdjacencyLists& lists = engine.lists(true);
  constexpr uint64_t kLargestBatch = 1 << 21;
  const size_t workers = std::min<uint64_t>(engine.workers(), total);
  const uint64_t each = workers * Walkers::cost_of_one(options);
  const MemoryBudget& memory = engine.workspace().memory;
  engine.memory().make_room(std::min(2 * total * each, memory.standing_share({Priority::kMinor})));
  const uint64_t most = memory.grant({Priority::kMain, kLargestBatch * each, each}) / each;
  const size_t batch = divide_up(total, round_up(divide_up(total, most), workers));
  std::vector<Walkers> walkers;
  walkers.reserve(workers);
  while (walkers.size() < workers)
    walkers.emplace_back(engine, out_weights, options, walkers.size(), batch);
  if (total * options.length > engine.graph().arcs() / 8) lists.decode();
  if (total * options.length > engine.graph().arcs() / kBlockSize) lists.preload();

  uint64_t taken = 0;
  std::vector<uint64_t> firsts(workers);
  const Pipeline pipeline{[&](size_t worker) {
                            firsts[worker] = std::exchange(taken, std::min(taken + batch, total));
                            return firsts[worker] < total;
                          },
                          [&](size_t worker) {
                            walkers[worker].load(sources, firsts[worker],
                                                 std::min(batch, total - firsts[worker]));
                            walkers[worker].walk(id_indexes);
                          },
                          [&](size_t worker) { visit(walkers[worker].paths()); }};
  pipeline.run(workers);
}

}  // namespace windrow
