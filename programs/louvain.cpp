// Blondel, Guillaume, Lambiotte and Lefebvre's method. Vertices move one at a time, in the store's
// order, and only those with a neighbour that moved are looked at again. Each coarser graph is
// sorted on disk. Weights are scaled to integers below 2^53, so every sum is exact in any order.
#include "windrow/programs/louvain.h"

#include <fmt/core.h>

#include <cmath>
#include <numeric>

#include "windrow/base/error.h"
#include "windrow/engine/derived_graph.h"
#include "windrow/engine/iterations.h"

namespace windrow {
namespace {

/// A level ends with the first round that raises the modularity by less.
constexpr double kLeastGain = 1e-4;

/// The weight from one vertex to each community.
class CommunityWeights {
 public:
  explicit CommunityWeights(Engine& graph)
      : weights_(graph.vertex_array<double>()),
        seen_(graph.allocate<Vertex>(graph.vertex_count() + size_t{1})) {}

  /// `weight` must not be 0.
  void add(Vertex community, double weight) {
    seen_[distinct_] = community;
    distinct_ += weights_[community] == 0 ? 1 : 0;
    weights_[community] += weight;
  }

  double operator[](Vertex community) const { return weights_[community]; }

  /// Calls `visit(community, weight)` for each, and starts afresh.
  template <class Visit>
  void drain(const Visit& visit) {
    for (const Vertex community : seen_.first(std::exchange(distinct_, 0)))
      visit(community, std::exchange(weights_[community], 0));
  }

 private:
  VertexArray<double> weights_;
  Buffer<Vertex> seen_;
  size_t distinct_ = 0;
};

/// One graph of the hierarchy. A loop's weight here is all that it adds to its vertex's degree.
class Level {
 public:
  /// `scale` turns the weights of the user's graph into integers; 0 for a coarser graph.
  Level(Engine& graph, double scale, double resolution)
      : communities(graph.vertex_array<Vertex>()),
        graph_(graph),
        scale_(scale),
        resolution_(resolution),
        totals_(graph.vertex_array<double>()),
        near_(graph) {
    std::iota(communities.begin(), communities.end(), 0);
  }

  VertexArray<Vertex> communities;

  /// The modularity with each vertex on its own. Call it before `move_vertices`.
  double measure() {
    std::vector<double> loops(graph_.workers());
    graph_.begin_step("weighing");
    graph_.rows(true).sweep([&](size_t worker, const Row& row) {
      double degree = 0;
      for (size_t i = 0; i < row.targets.size(); ++i) {
        degree += weight(row, i);
        if (row.targets[i] == row.source) loops[worker] += weight(row, i);
      }
      totals_[row.source] += degree;
    });
    whole_ = std::accumulate(totals_.begin(), totals_.end(), 0.0);
    if (whole_ == 0) return 0;
    double modularity = std::accumulate(loops.begin(), loops.end(), 0.0) / whole_;
    for (const double total : totals_)
      modularity -= resolution_ * (total / whole_) * (total / whole_);
    return modularity;
  }

  /// Moves vertices between communities, and numbers those from 0. Returns how many there are.
  Vertex move_vertices() {
    Rows& rows = graph_.rows(true);
    const uint64_t longest = rows.longest_row();
    Frontier active = graph_.frontier();
    Frontier next = graph_.frontier();
    graph_.make_room(RowJoiner::cost(longest, graph_.weighted()));
    RowJoiner joiner(graph_.workspace().memory, longest, graph_.weighted());
    active.add_all();
    for (double gain = whole_ > 0 ? 1 : 0; gain >= kLeastGain; next.clear()) {
      gain = 0;
      graph_.begin_step("moving vertices");
      rows.fetch(active, [&](const Row& piece) {
        if (const auto row = joiner.join(piece)) gain += move(*row, next);
        graph_.workspace().progress->advance(piece.targets.size());
      });
      std::swap(active, next);
    }
    std::fill(totals_.begin(), totals_.end(), 0);
    Vertex count = 0;
    for (Vertex& community : communities) {
      if (totals_[community] == 0) totals_[community] = ++count;
      community = static_cast<Vertex>(totals_[community]) - 1;
    }
    return count;
  }

  /// The graph of the `count` communities.
  std::unique_ptr<Engine> coarsen(Vertex count) {
    totals_ = {};
    Rows& rows = graph_.rows(true);
    GraphBuilder<KeyValue> builder(graph_,
                                   {.vertices = count,
                                    .symmetric = true,
                                    .most_edges = graph_.graph().arcs() * graph_.workers()},
                                   [](std::span<KeyValue> edges) { return add_up_repeats(edges); });
    graph_.begin_step("coarsening");
    rows.fetch({0, graph_.vertex_count()}, [&](const Row& row) {
      tally(row, true);
      graph_.workspace().progress->advance(row.targets.size());
      if (!row.last) return;
      near_.drain([&](Vertex community, double sum) {
        builder.add(0, communities[row.source], community, sum);
      });
    });
    return builder.finish();
  }

 private:
  [[nodiscard]] double weight(const Row& row, size_t edge) const {
    if (scale_ == 0) return row.weights[edge];
    const double whole =
        row.weights.empty() ? 1
                            : static_cast<double>(static_cast<int64_t>(row.weights[edge] * scale_));
    return row.targets[edge] == row.source ? 2 * whole : whole;
  }

  /// Adds the row to `near_`, and returns its weight.
  double tally(const Row& row, bool with_loop) {
    double degree = 0;
    for (size_t i = 0; i < row.targets.size(); ++i) {
      if (i + 16 < row.targets.size()) prefetch(communities.data(), row.targets[i + 16]);
      const double edge = weight(row, i);
      degree += edge;
      if (edge != 0 && (with_loop || row.targets[i] != row.source))
        near_.add(communities[row.targets[i]], edge);
    }
    return degree;
  }

  /// Moves a vertex to its best community, and returns the gain in modularity.
  double move(const Row& row, Frontier& woken) {
    const double degree = tally(row, false);
    const double pull = resolution_ * degree / whole_;
    const Vertex own = communities[row.source];
    totals_[own] -= degree;
    const double staying = near_[own] - pull * totals_[own];
    Vertex best = own;
    double best_score = staying;
    near_.drain([&](Vertex community, double sum) {
      if (sum <= best_score) return;  // Spares the look at its total.
      if (const double score = sum - pull * totals_[community]; score > best_score) {
        best = community;
        best_score = score;
      }
    });
    totals_[best] += degree;
    if (best == own) return 0;
    communities[row.source] = best;
    for (const Vertex neighbor : row.targets) {
      if (!woken.contains(neighbor) && communities[neighbor] != best) woken.add(neighbor);
    }
    return 2 * (best_score - staying) / whole_;
  }

  Engine& graph_;
  double scale_;
  double resolution_;
  VertexArray<double> totals_;  // Each community's degree.
  double whole_ = 0;            // All degrees.
  CommunityWeights near_;
};

/// A power of two that takes the sum of all weights to about 2^50.
double integer_scale(Engine& graph) {
  if (!graph.weighted()) return 1;
  auto degrees = graph.vertex_state<double>();
  graph.read_out_weights(degrees);
  const double whole =
      graph.for_each_vertex([](Vertex, double degree) { return degree; }, std::as_const(degrees));
  if (!std::isfinite(whole))
    throw InputError(
        "the weights are too large for louvain's sums; rescale them, or pass --unweighted");
  return whole == 0 ? 1 : std::ldexp(1, std::min(50 - std::ilogb(whole), 1000));
}

}  // namespace

Communities louvain(Engine& engine, double resolution) {
  if (!(resolution >= 0 && std::isfinite(resolution)))
    throw UsageError("--resolution must be 0 or more");
  engine.require_nonnegative_weights("louvain");
  // A row has at most an edge for each vertex, which takes 12 bytes.
  engine.require_memory("louvain", 4 + 24 + 1 + 12,
                        Rows::least_memory(engine.workspace(), engine.store(), true));
  const GraphView finest = GraphView::undirected(engine, true);
  Engine* graph = &*finest;
  double scale = integer_scale(*graph);

  auto members = engine.vertex_array<Vertex>();  // Each vertex's place in the current graph.
  std::iota(members.begin(), members.end(), 0);
  Vertex count = engine.vertex_count();
  Iterations levels(engine, fmt::format("louvain, resolution {}", resolution), members, count);
  std::unique_ptr<Engine> coarse;
  const auto descend = [&](Level& level) {
    auto coarser = level.coarsen(count);
    graph->release_memory();
    graph = coarser.get();
    scale = 0;
    return coarser;
  };
  if (levels.count() > 0) {
    Level resumed(*graph, scale, resolution);
    std::copy(members.begin(), members.end(), resumed.communities.begin());
    coarse = descend(resumed);
  }

  Communities result;
  while (true) {
    std::optional<Level> level(std::in_place, *graph, scale, resolution);
    result.modularity = level->measure();
    count = level->move_vertices();
    if (count == graph->vertex_count()) break;
    for (Vertex& member : members) member = level->communities[member];
    levels.next();
    auto coarser = descend(*level);
    level.reset();
    coarse = std::move(coarser);
  }
  result.levels = levels.count();
  result.labels = smallest_id_labels(engine, std::move(members));
  return result;
}

}  // namespace windrow
