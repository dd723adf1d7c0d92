#include "windrow/programs/centrality/nearness.h"

#include <mutex>

#include "windrow/engine/derived/derived_graph.h"
#include "windrow/engine/models/deferred_state.h"
#include "windrow/engine/queries/vertex_sets.h"
#include "windrow/programs/centrality/distance_histogram.h"
#include "windrow/programs/centrality/many_searches.h"

namespace windrow {
namespace {

/// Turns hops into a centrality. The sums are whole numbers, so their order does not matter.
class NearnessRule {
 public:
  using Value = Arrivals;
  /// So many sources are so many hops from a vertex.
  struct [[gnu::packed]] Change {
    Vertex hops;
    uint8_t sources;
  };

  NearnessRule(Nearness kind, Vertex vertices, uint64_t most_sources)
      : is_harmonic_(kind == Nearness::kHarmonic),
        clips_(is_harmonic_ && most_sources < kMostClippedSources),
        others_(vertices - 1.0),
        unit_(uint64_t{1} << (clips_ ? kSumBits - std::bit_width(most_sources)
                                     : 63 - std::bit_width(vertices))) {}

  [[nodiscard]] uint64_t term(Vertex hops) const {
    return is_harmonic_ ? (unit_ + hops / 2) / hops : hops;
  }

  void apply(Arrivals& to, Change change) const {
    const Vertex hops = change.hops;
    uint32_t sources = change.sources;
    to.sum += sources * term(hops);
    to.count += sources;
    const uint64_t mark = clips_ && hops < kFar ? kFar - hops : 0;
    for (; sources > 0 && mark > mark_of(to, 2); --sources) {
      const uint64_t first = mark_of(to, 0);
      const uint64_t second = mark_of(to, 1);
      const uint64_t marks = std::max(first, mark) << 16 | std::clamp(mark, second, first) << 8 |
                             std::min(second, mark);
      to.sum = marks << kSumBits | plain_sum(to);
    }
  }

  /// From the arrivals out of so many other vertices.
  [[nodiscard]] double centrality(const Arrivals& arrivals, double tried) const {
    if (arrivals.count == 0) return 0;
    const double count = arrivals.count;
    if (!is_harmonic_) return count / tried * count / static_cast<double>(arrivals.sum);
    double sum = static_cast<double>(plain_sum(arrivals)) / static_cast<double>(unit_);
    // Else the vertices that happen to lie next to a sample would rank first. So the two nearest
    // samples count as the third does.
    constexpr uint32_t kEnoughToClip = 16;
    const auto reciprocal = [&](int place) {
      return 1 / static_cast<double>(kFar - mark_of(arrivals, place));
    };
    if (clips_ && tried < others_ && arrivals.count >= kEnoughToClip)
      sum -= reciprocal(0) + reciprocal(1) - 2 * reciprocal(2);
    return sum * (others_ / tried);
  }

 private:
  static constexpr uint32_t kFar = 255;
  static constexpr int kSumBits = 40;
  static constexpr uint64_t kMostClippedSources = 1 << 18;

  static uint64_t mark_of(const Arrivals& arrivals, int place) {
    return arrivals.sum >> (kSumBits + 8 * (2 - place)) & kFar;
  }
  [[nodiscard]] uint64_t plain_sum(const Arrivals& arrivals) const {
    return clips_ ? arrivals.sum & ((uint64_t{1} << kSumBits) - 1) : arrivals.sum;
  }

  bool is_harmonic_;
  bool clips_;
  double others_;
  uint64_t unit_;
};

template <class Searches, class Body>
void for_each_group(const Engine& engine, const Frontier& sources, const Searches&,
                    const Body& body) {
  std::array<Vertex, Searches::kWidth> buffer;
  sources.for_each_batch({0, engine.vertex_count()}, buffer, body);
}

}  // namespace

NearnessOfAll nearness_of_all(Engine& engine, Nearness kind, uint64_t samples, uint64_t seed) {
  constexpr uint64_t kMostGrowth = 32;
  const NearnessRule rule(kind, engine.vertex_count(),
                          samples < engine.vertex_count() ? kMostGrowth * samples : UINT64_MAX);
  const bool arrivals_fit = engine.memory().fits({kNearnessMemory.bytes + sizeof(Arrivals)},
                                                 engine.memory().cache_for_searches(false));
  DeferredState arrivals(engine, arrivals_fit, rule);
  NearnessOfAll result;
  VertexLottery lottery(engine, seed);
  Frontier sources = engine.frontier();
  Frontier used = engine.frontier();
  DistanceHistogram histogram;
  std::mutex counting;
  with_many_searches(engine, [&](auto& searches) {
    const auto arrive = [&](size_t worker, Vertex hops, std::span<const Vertex> vertices,
                            const auto& arrived) {
      uint64_t pairs = 0;
      for (const Vertex vertex : vertices) {
        const auto count = static_cast<uint8_t>(std::popcount(arrived(vertex)));
        arrivals.change(worker, vertex, {hops, count});
        pairs += count;
      }
      const std::lock_guard lock(counting);
      if (result.sources == 0) histogram.add(hops, pairs);
    };
    // A source that reaches a vertex reaches all behind it. So once a vertex has enough arrivals,
    // later searches can stop there.
    for (uint64_t open = engine.vertex_count(); open > 0; sources.clear()) {
      lottery.draw(std::max(samples, lottery.drawn()), sources);
      for_each_group(engine, sources, searches, [&](std::span<const Vertex> group) {
        searches.run(group, arrive);
        arrivals.apply_if_many();
        for (const Vertex source : group) used.add(source);
      });
      result.sources = used.size();
      const bool is_last = used.full() || used.size() / kMostGrowth >= samples;
      open = engine.for_each_vertex(
          [&](Vertex vertex, Arrivals& own) {
            const uint64_t itself = used.contains(vertex) ? 1 : 0;
            if (own.is_final()) return uint64_t{0};
            if (!is_last && 2 * (own.count + itself) <= samples) return uint64_t{1};
            own = {std::bit_cast<uint64_t>(
                       rule.centrality(own, static_cast<double>(used.size() - itself))),
                   UINT32_MAX};
            searches.close(vertex);
            return uint64_t{0};
          },
          arrivals.values());
    }
  });
  result.vertices = std::move(arrivals.values());
  result.effective_diameter = histogram.effective_diameter();
  return result;
}

void exact_nearness(Engine& engine, Nearness kind, const Frontier& vertices,
                    const std::function<void(Vertex, double)>& take) {
  const NearnessRule rule(kind, engine.vertex_count(), UINT64_MAX);
  const GraphView reversed = GraphView::reversed(engine, false, Access::kFetchAndScan);
  engine.begin_step("searching backwards", 0);
  with_many_searches(*reversed, [&]<class Searches>(Searches& searches) {
    for_each_group(engine, vertices, searches, [&](std::span<const Vertex> group) {
      std::vector<std::array<Arrivals, Searches::kWidth>> found(engine.workers());
      searches.run(group, [&](size_t worker, Vertex hops, std::span<const Vertex> reached,
                              const auto& arrived) {
        const uint64_t term = rule.term(hops);
        for (const Vertex vertex : reached) {
          for (uint64_t bits = arrived(vertex); bits != 0; bits &= bits - 1) {
            Arrivals& own = found[worker][std::countr_zero(bits)];
            own = {own.sum + term, own.count + 1};
          }
        }
      });
      for (size_t i = 0; i < group.size(); ++i) {
        Arrivals all{};
        for (const auto& own : found) all = {all.sum + own[i].sum, all.count + own[i].count};
        take(group[i], rule.centrality(all, engine.vertex_count() - 1.0));
      }
    });
  });
}

}  // namespace windrow
