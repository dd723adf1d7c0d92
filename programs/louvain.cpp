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
constexpr double kLeastGain = 5e-4;

/// Side by side, because a move reads both for each community that it considers.
struct Community {
  double degree;
  double near;  // The weight to it from the vertex that is moving; 0 between moves.
};

/// Adds up edges that repeat soon after each other, so that fewer need sorting.
class EdgeCombiner {
 public:
  EdgeCombiner(Engine& graph, size_t worker)
      : worker_(worker), slots_(graph.allocate<Slot>(kSlots)) {}

  void add(GraphBuilder<KeyValue>& builder, Vertex source, Vertex target, double weight) {
    Slot& slot =
        slots_[(uint64_t{source} << 32 | target) * 0x9e3779b97f4a7c15 / (UINT64_MAX / kSlots + 1)];
    if (slot.source != source || slot.target != target)
      pass_on(builder, std::exchange(slot, {source, target, 0}));
    slot.weight += weight;
  }

  void flush(GraphBuilder<KeyValue>& builder) const {
    for (const Slot& slot : slots_) pass_on(builder, slot);
  }

 private:
  struct Slot {
    Vertex source;
    Vertex target;
    double weight;
  };
  static constexpr size_t kSlots = 1 << 13;

  void pass_on(GraphBuilder<KeyValue>& builder, const Slot& slot) const {
    if (slot.weight != 0) builder.add(worker_, slot.source, slot.target, slot.weight);
  }

  size_t worker_;
  Buffer<Slot> slots_;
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
        totals_(graph.vertex_array<Community>()),
        seen_(graph.allocate<Vertex>(graph.vertex_count() + size_t{1})) {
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
      totals_[row.source].degree += degree;
    });
    for (const Community& total : totals_) whole_ += total.degree;
    if (whole_ == 0) return 0;
    double modularity = std::accumulate(loops.begin(), loops.end(), 0.0) / whole_;
    for (const Community& total : totals_)
      modularity -= resolution_ * (total.degree / whole_) * (total.degree / whole_);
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
    std::fill(seen_.begin(), seen_.end(), 0);
    Vertex count = 0;
    for (Vertex& community : communities) {
      if (seen_[community] == 0) seen_[community] = ++count;
      community = seen_[community] - 1;
    }
    return count;
  }

  /// The graph of the `count` communities.
  std::unique_ptr<Engine> coarsen(Vertex count) {
    totals_ = {};
    seen_ = {};
    Rows& rows = graph_.rows(true);
    std::vector<EdgeCombiner> combiners;
    while (combiners.size() < graph_.workers()) combiners.emplace_back(graph_, combiners.size());
    GraphBuilder<KeyValue> builder(
        graph_, {.vertices = count, .symmetric = true, .most_edges = graph_.graph().arcs()},
        [](std::span<KeyValue> edges) { return add_up_repeats(edges); });
    graph_.begin_step("coarsening");
    rows.sweep([&](size_t worker, const Row& row) {
      for (size_t i = 0; i < row.targets.size(); ++i) {
        if (i + 16 < row.targets.size()) prefetch(communities.data(), row.targets[i + 16]);
        combiners[worker].add(builder, communities[row.source], communities[row.targets[i]],
                              weight(row, i));
      }
    });
    for (const EdgeCombiner& combiner : combiners) combiner.flush(builder);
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

  /// Sets `near` for the communities next to a vertex, lists them in `seen_`, and returns its
  /// degree. Each batch first starts all its loads, as nearly every one misses the cache.
  double tally(const Row& row, size_t& distinct) const {
    constexpr size_t kBatch = 256;
    const Vertex* community_of = communities.data();
    Community* totals = totals_.data();
    Vertex* seen = seen_.data();
    double degree = 0;
    for (size_t first = 0; first < row.targets.size(); first += kBatch) {
      const auto targets = row.targets.subspan(first, std::min(kBatch, row.targets.size() - first));
      std::array<Vertex, kBatch> batch;
      for (size_t i = 0; i < targets.size(); ++i) batch[i] = community_of[targets[i]];
      for (size_t i = 0; i < targets.size(); ++i) prefetch(totals, batch[i]);
      for (size_t i = 0; i < targets.size(); ++i) {
        const double edge = weight(row, first + i);
        degree += edge;
        if (edge == 0 || targets[i] == row.source) continue;
        *seen = batch[i];
        seen += std::bit_cast<uint64_t>(totals[batch[i]].near) == 0 ? 1 : 0;
        totals[batch[i]].near += edge;
      }
    }
    distinct = static_cast<size_t>(seen - seen_.data());
    return degree;
  }

  /// Moves a vertex to its best community, and returns the gain in modularity.
  double move(const Row& row, Frontier& woken) {
    size_t distinct = 0;
    const double degree = tally(row, distinct);
    const double pull = resolution_ * degree / whole_;
    const Vertex own = communities[row.source];
    totals_[own].degree -= degree;
    const double staying = totals_[own].near - pull * totals_[own].degree;
    Vertex best = own;
    double best_score = staying;
    for (const Vertex community : seen_.first(distinct)) {
      Community& total = totals_[community];
      if (const double score = std::exchange(total.near, 0) - pull * total.degree;
          score > best_score) {
        best = community;
        best_score = score;
      }
    }
    totals_[best].degree += degree;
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
  VertexArray<Community> totals_;
  Buffer<Vertex> seen_;
  double whole_ = 0;  // All degrees.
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

Communities climb_levels(Engine& engine, Engine& finest, double scale, double resolution) {
  Engine* graph = &finest;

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

}  // namespace

Communities louvain(Engine& engine, double resolution) {
  if (!(resolution >= 0 && std::isfinite(resolution)))
    throw UsageError("--resolution must be 0 or more");
  engine.require_nonnegative_weights("louvain");
  // A row has at most an edge for each vertex, which takes 12 bytes.
  engine.require_memory("louvain", 4 + 24 + 1 + 12,
                        Rows::least_memory(engine.workspace(), engine.store(), true));
  const GraphView finest = GraphView::undirected(engine, true);
  const double scale = integer_scale(*finest);
  Communities result;
  on_first_rank(*finest, true, [&] { result = climb_levels(engine, *finest, scale, resolution); });
  result.modularity = from_first_rank(engine, result.modularity);
  result.levels = from_first_rank(engine, result.levels);
  deal_from_first_rank(engine, result.labels);
  return result;
}

}  // namespace windrow
