// Blondel, Guillaume, Lambiotte and Lefebvre's method. Vertices move one at a time, in the store's
// order, and only those with a neighbour that moved are looked at again. Each coarser graph is
// sorted on disk. Weights are scaled to integers below 2^53, so every sum is exact in any order.
#include <fmt/core.h>

#include <cmath>
#include <numeric>

#include "windrow/base/error.h"
#include "windrow/base/option_names.h"
#include "windrow/engine/checkpoint/iterations.h"
#include "windrow/engine/derived/derived_graph.h"
#include "windrow/programs/analytics/labels.h"
#include "windrow/programs/registry.h"

namespace windrow {
namespace {

/// A level ends with the first round that raises the modularity by less.
constexpr double kLeastGain = 5e-4;

/// Side by side, because a move reads both for each community that it considers.
struct Community {
  double degree;
  double near;  // The weight to it from the vertex that is moving; 0 between moves.
};

/// The finest vertex's place, its community and that community's entry, the list of seen
/// communities, two frontiers, and a joined adjacency list with at most an edge for each vertex.
constexpr VertexMemory kLouvainMemory{2 * sizeof(Vertex) + sizeof(Community) + sizeof(Vertex) + 1 +
                                      sizeof(Vertex) + sizeof(double)};

struct Communities {
  Labels labels;
  double modularity = 0;
};

/// Adds up edges that repeat soon after each other, so that fewer need sorting.
class EdgeCombiner {
 public:
  EdgeCombiner(Engine& graph, size_t worker)
      : worker_(worker), slots_(graph.memory().allocate<Slot>(kSlots)) {}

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
        seen_(graph.memory().allocate<Vertex>(graph.vertex_count() + size_t{1})) {
    std::iota(communities.begin(), communities.end(), 0);
  }

  VertexArray<Vertex> communities;

  /// The modularity with each vertex on its own. Call it before `move_vertices`.
  double measure() {
    std::vector<double> loops(graph_.workers());
    graph_.begin_step("weighing");
    graph_.lists(true).sweep([&](size_t worker, const AdjacencyList& list) {
      double degree = 0;
      for (size_t i = 0; i < list.targets.size(); ++i) {
        degree += weight(list, i);
        if (list.targets[i] == list.source) loops[worker] += weight(list, i);
      }
      totals_[list.source].degree += degree;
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
    AdjacencyLists& lists = graph_.lists(true);
    const uint64_t longest = lists.longest_list();
    Frontier active = graph_.frontier();
    Frontier next = graph_.frontier();
    graph_.memory().make_room(ListJoiner::cost(longest, graph_.weighted()));
    ListJoiner joiner(graph_.workspace().memory, longest, graph_.weighted());
    active.add_all();
    for (double gain = whole_ > 0 ? 1 : 0; gain >= kLeastGain; next.clear()) {
      gain = 0;
      graph_.begin_step("moving vertices");
      lists.fetch(active, [&](const AdjacencyList& piece) {
        if (const auto list = joiner.join(piece)) gain += move(*list, next);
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
    AdjacencyLists& lists = graph_.lists(true);
    std::vector<EdgeCombiner> combiners;
    while (combiners.size() < graph_.workers()) combiners.emplace_back(graph_, combiners.size());
    GraphBuilder<KeyValue> builder(
        graph_, {.vertices = count, .symmetric = true, .most_edges = graph_.graph().arcs()},
        [](std::span<KeyValue> edges) { return add_up_repeats(edges); });
    graph_.begin_step("coarsening");
    lists.sweep([&](size_t worker, const AdjacencyList& list) {
      for (size_t i = 0; i < list.targets.size(); ++i) {
        if (i + 16 < list.targets.size()) prefetch(communities.data(), list.targets[i + 16]);
        combiners[worker].add(builder, communities[list.source], communities[list.targets[i]],
                              weight(list, i));
      }
    });
    for (const EdgeCombiner& combiner : combiners) combiner.flush(builder);
    return builder.finish();
  }

 private:
  [[nodiscard]] double weight(const AdjacencyList& list, size_t edge) const {
    if (scale_ == 0) return list.weights[edge];
    const double whole =
        list.weights.empty()
            ? 1
            : static_cast<double>(static_cast<int64_t>(list.weights[edge] * scale_));
    return list.targets[edge] == list.source ? 2 * whole : whole;
  }

  /// Sets `near` for the communities next to a vertex, lists them in `seen_`, and returns its
  /// degree. Each batch first starts all its loads, as nearly every one misses the cache.
  double tally(const AdjacencyList& list, size_t& distinct) const {
    constexpr size_t kBatch = 256;
    const Vertex* community_of = communities.data();
    Community* totals = totals_.data();
    Vertex* seen = seen_.data();
    double degree = 0;
    for (size_t first = 0; first < list.targets.size(); first += kBatch) {
      const auto targets =
          list.targets.subspan(first, std::min(kBatch, list.targets.size() - first));
      std::array<Vertex, kBatch> batch;
      for (size_t i = 0; i < targets.size(); ++i) batch[i] = community_of[targets[i]];
      for (size_t i = 0; i < targets.size(); ++i) prefetch(totals, batch[i]);
      for (size_t i = 0; i < targets.size(); ++i) {
        const double edge = weight(list, first + i);
        degree += edge;
        if (edge == 0 || targets[i] == list.source) continue;
        *seen = batch[i];
        seen += std::bit_cast<uint64_t>(totals[batch[i]].near) == 0 ? 1 : 0;
        totals[batch[i]].near += edge;
      }
    }
    distinct = static_cast<size_t>(seen - seen_.data());
    return degree;
  }

  /// Moves a vertex to its best community, and returns the gain in modularity.
  double move(const AdjacencyList& list, Frontier& woken) {
    size_t distinct = 0;
    const double degree = tally(list, distinct);
    const double pull = resolution_ * degree / whole_;
    const Vertex own = communities[list.source];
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
    communities[list.source] = best;
    for (const Vertex neighbor : list.targets) {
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
  read_out_weights(graph, degrees);
  const double whole =
      graph.for_each_vertex([](Vertex, double degree) { return degree; }, std::as_const(degrees));
  if (!std::isfinite(whole))
    throw InputError("the weights are too large for louvain's sums; rescale them, or pass " +
                     switch_on("unweighted"));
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
    graph->memory().release();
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
  result.labels = smallest_id_labels(engine, std::move(members));
  return result;
}

Communities louvain(Engine& engine, double resolution) {
  engine.require_nonnegative_weights("louvain");
  engine.memory().require(
      "louvain", kLouvainMemory,
      AdjacencyLists::least_memory(engine.workspace(), engine.reader().store(), true));
  const GraphView finest = GraphView::undirected(engine, true);
  const double scale = integer_scale(*finest);
  Communities result;
  on_first_rank(*finest, true, [&] { result = climb_levels(engine, *finest, scale, resolution); });
  result.modularity = from_first_rank(engine, result.modularity);
  deal_from_first_rank(engine, result.labels);
  return result;
}

}  // namespace

BuiltinProgram louvain_program() {
  const auto resolution = std::make_shared<double>(1);
  return {.name = "louvain",
          .summary = "Communities of high modularity",
          .description =
              "The smallest id in the vertex's community, by the Louvain method. It also reports "
              "the modularity. Direction is ignored, and the weights of edges both ways add up. "
              "Vertices are visited in the store's order, so a store with another order can give "
              "other communities.",
          .examples = "  windrow run louvain graph -o communities.tsv",
          .options = {{"resolution", "Higher gives smaller communities", *resolution}},
          .columns = {{"community", CellKind::kIdIndex}},
          .memory = kLouvainMemory,
          .work = "For each level, a few passes on one thread, and a sort",
          .checkpoints = "between levels",
          .check =
              [resolution] {
                if (!(*resolution >= 0 && std::isfinite(*resolution)))
                  throw UsageError(option("resolution") + " must be 0 or more");
              },
          .run =
              [resolution](ProgramRun& run) {
                const Communities found = louvain(run.engine(), *resolution);
                run.record("modularity", found.modularity);
                write_groups(run, found.labels, "communities",
                             fmt::format(", modularity {:.6f}", found.modularity));
              }};
}

}  // namespace windrow
