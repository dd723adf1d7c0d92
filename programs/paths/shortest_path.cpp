// The search stops when no shorter path to the target is possible. Where the reversed graph is at
// hand, a second search starts from the target, and the two meet half way (Pohl, 1971).
#include "windrow/programs/paths/shortest_path.h"

#include "windrow/engine/derived/derived_graph.h"
#include "windrow/engine/queries/vertex_sets.h"
#include "windrow/programs/paths/predecessors.h"

namespace windrow {
namespace {

/// Two searches that approach each other. Their distances are in memory.
template <class Value>
class Meeting {
 public:
  Meeting(Engine& engine, Search<Value>& forward, Engine& reversed, const Origin& target)
      : workers_(engine.workers()),
        forward_(forward),
        backward_(reversed, target),
        farthest_(forward.rule.farthest) {}

  /// Returns whether the forward search now has its final distances on all shortest paths. It gives
  /// up when plain steps would read the same edges over and over.
  bool run() {
    std::array sides{&forward_, &backward_};
    std::array radii{survey(forward_), survey(backward_)};
    constexpr uint64_t kLeastQuota = 16;
    std::array<uint64_t, 2> expanded{};
    while (std::ranges::max(radii) < HUGE_VAL &&
           radii[0] + radii[1] + (kByWeight<Value> ? 0 : 1) <= bound()) {
      const size_t side = backward_.walk.frontier.size() < forward_.walk.frontier.size() ? 1 : 0;
      const double horizon = std::max(bound() - radii[1 - side], radii[side]);
      const uint64_t quota = expanded[side] + kLeastQuota;
      if (kByWeight<Value> && sides[side]->walk.frontier.size() > 2 * quota) {
        expanded[side] += step_from_nearest(*sides[side], quota, horizon);
      } else {
        if (sides[side]->flood.has_turned_long()) return false;
        expanded[side] += sides[side]->walk.frontier.size() / 2;
        step(*sides[side], horizon);
      }
      radii[side] = survey(*sides[side]);
    }
    // What is left of the paths lies where the backward search has been.
    const auto is_on_a_path = [&](Vertex vertex) {
      return shortest_ < HUGE_VAL && length_through(vertex) <= bound();
    };
    for (Frontier& frontier = forward_.walk.frontier;; step(forward_, HUGE_VAL)) {
      frontier.remove_if(std::not_fn(is_on_a_path));
      if (frontier.empty()) return true;
    }
  }

 private:
  /// No shortest path is longer, though the two searches round its length differently.
  [[nodiscard]] double bound() const {
    constexpr double kSlack = kByWeight<Value> ? 1e-9 : 0;
    return std::min(shortest_, farthest_) * (1 + kSlack);
  }

  [[nodiscard]] double length_through(Vertex vertex) const {
    return as_real(forward_.distances.data()[vertex]) + as_real(backward_.distances.data()[vertex]);
  }

  /// Looks for paths through the frontier, and returns the least distance in it.
  double survey(const Search<Value>& search) {
    double radius = HUGE_VAL;
    search.walk.frontier.share_out(
        workers_, 4 * kBlockSize, [&](size_t, std::span<const Vertex> members) {
          double nearest = HUGE_VAL;
          double shortest = HUGE_VAL;
          for (const Vertex vertex : members) {
            nearest = std::min<double>(nearest, search.distances.data()[vertex]);
            shortest = std::min(shortest, length_through(vertex));
          }
          lower_shared(radius, nearest);
          lower_shared(shortest_, shortest);
        });
    return radius;
  }

  void step(Search<Value>& search, double horizon) const {
    if constexpr (kByWeight<Value>) search.rule.farthest = std::min(search.rule.farthest, bound());
    search.flood.plain_step(search.rule,
                            kByWeight<Value> ? std::optional<Value>(horizon) : std::nullopt);
  }

  /// Behind a hub, half of the frontier is far more than Dijkstra's algorithm would take. This goes
  /// on from the nearest members only, up to about `quota`, and returns roughly their number.
  uint64_t step_from_nearest(Search<Value>& search, uint64_t quota, double horizon) const {
    const Frontier& frontier = search.walk.frontier;
    const auto distance = [&](Vertex vertex) -> double { return search.distances.data()[vertex]; };
    std::vector<Vertex> sample(std::min<uint64_t>(frontier.size(), kBlockSize));
    frontier.sample(sample);
    const auto last = sample.begin() + quota * sample.size() / frontier.size();
    std::ranges::nth_element(sample, last, {}, distance);
    const double limit = std::min(horizon, distance(*last));
    const uint64_t near =
        std::ranges::count_if(sample, [&](Vertex vertex) { return distance(vertex) <= limit; });
    const uint64_t count = near * frontier.size() / sample.size();
    search.walk.is_narrow = true;
    step(search, limit);
    return count;
  }

  size_t workers_;
  Search<Value>& forward_;
  Search<Value> backward_;
  double farthest_;
  double shortest_ = HUGE_VAL;  // Of the paths that are known.
};

/// The reversed graph, if it need not be made.
std::optional<GraphView> reversed_at_hand(Engine& engine, bool weights) {
  if (!engine.graph().directed) return GraphView::reversed(engine, weights);
  return GraphView::prepared(engine, PreparedKind::kReversed, weights);
}

/// The distances are final on all shortest paths to `target`. Others may be too large.
template <class Value>
VertexState<Value> search_as_far_as(Engine& engine, const Origin& origin, Vertex target,
                                    const std::optional<GraphView>& reversed) {
  Search<Value> search(engine, origin);
  engine.begin_step("searching", 0);
  if (reversed && search.distances.in_memory() &&
      engine.memory().fits(
          {sizeof(Value) + 1},
          AdjacencyLists::least_memory(engine.workspace(), (*reversed)->reader().store(),
                                       (*reversed)->weighted())) &&
      Meeting(engine, search, **reversed, Origin(target)).run())
    return std::move(search.distances);
  while (!search.flood.done()) {
    search.rule.farthest = std::min(search.rule.farthest, search.distances.get(target));
    search.flood.step(search.rule);
  }
  return std::move(search.distances);
}

/// The predecessor of `vertex`, from its in-edges. Nothing if that takes `find_predecessors`.
template <class Value>
std::optional<Vertex> fetch_predecessor(Engine& reversed, const VertexState<Value>& distances,
                                        Vertex vertex) {
  constexpr size_t kMostTies = 1 << 15;
  const Value own = distances.get(vertex);
  std::vector<Vertex> ties;
  reversed.reader().follow_fetches();
  reversed.lists(kByWeight<Value>).visit(0, std::span(&vertex, 1), [&](const AdjacencyList& list) {
    for (size_t i = 0; i < list.targets.size() && ties.size() < kMostTies; ++i) {
      const Value before = distances.get(list.targets[i]);
      if (before < own && is_tight(before, list.weight(i), own)) ties.push_back(list.targets[i]);
    }
  });
  if (ties.empty() || ties.size() == kMostTies) return std::nullopt;
  std::vector<Vertex> id_indexes = ties;
  if (ties.size() > 1) to_id_indexes(reversed, id_indexes);
  return ties[std::ranges::min_element(id_indexes) - id_indexes.begin()];
}

}  // namespace

template <class Value>
SpillStack<PathStop> shortest_path(Engine& engine, const Origin& origin, Vertex target) {
  SpillStack<PathStop> path(engine.workspace(), engine.memory().grant({Priority::kStream, kMiB}));
  const std::optional<GraphView> reversed = reversed_at_hand(engine, kByWeight<Value>);
  const VertexState<Value> distances = search_as_far_as<Value>(engine, origin, target, reversed);
  if (distances.get(target) == kUnreached<Value>) return path;
  std::optional<VertexState<Predecessor>> all;
  for (Vertex vertex = target;;) {
    check_interrupt();
    path.push({vertex, as_real(distances.get(vertex))});
    if (origin.contains(vertex)) return path;
    const auto fetched =
        reversed && !all ? fetch_predecessor(**reversed, distances, vertex) : std::nullopt;
    if (!fetched && !all) all = find_predecessors(engine, origin, distances);
    vertex = fetched ? *fetched : all->get(vertex).vertex;
  }
}

template SpillStack<PathStop> shortest_path<Depth>(Engine&, const Origin&, Vertex);
template SpillStack<PathStop> shortest_path<double>(Engine&, const Origin&, Vertex);

}  // namespace windrow
