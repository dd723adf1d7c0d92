#include "windrow/programs/cdlp.h"

#include "windrow/engine/derived_graph.h"
#include "windrow/engine/iterations.h"
#include "windrow/engine/traversal.h"

namespace windrow {
namespace {

/// Orders labels by their count, and then smaller before larger. 0 is no label.
uint64_t vote(uint64_t count, Vertex label) {
  return std::min<uint64_t>(count, UINT32_MAX) << 32 | ~label;
}
Vertex label_of(uint64_t vote) { return ~static_cast<Vertex>(vote); }

/// Counts the labels of one row at a time.
class alignas(64) Ballot {
 public:
  static constexpr size_t kBytesPerVertex = 8;

  explicit Ballot(Engine& engine)
      : counts_(engine.vertex_array<uint32_t>()),
        seen_(engine.allocate<Vertex>(engine.vertex_count() + size_t{1})) {}

  void add(std::span<const Vertex> neighbors, const Vertex* labels) {
    std::array<Vertex, kBlockSize> batch;
    uint32_t* counts = counts_.data();
    for (size_t i = 0; i < neighbors.size(); ++i) prefetch(counts, batch[i] = labels[neighbors[i]]);
    Vertex* seen = seen_.data() + distinct_;
    uint64_t best = best_;
    for (const Vertex label : std::span(batch.data(), neighbors.size())) {
      const uint32_t count = ++counts[label];
      *seen = label;
      seen += count == 1 ? 1 : 0;
      best = std::max(best, vote(count, label));
    }
    distinct_ = static_cast<size_t>(seen - seen_.data());
    best_ = best;
  }

  /// Ends the row.
  uint64_t winner() {
    for (const Vertex label : seen_.first(std::exchange(distinct_, 0))) counts_[label] = 0;
    return std::exchange(best_, 0);
  }

 private:
  VertexArray<uint32_t> counts_;
  Buffer<Vertex> seen_;
  size_t distinct_ = 0;
  uint64_t best_ = 0;
};

/// Only a vertex with a neighbour that changed can change.
class InMemoryStep {
 public:
  explicit InMemoryStep(Engine& graph)
      : graph_(graph), next_(graph.vertex_array<Vertex>()), changed_(graph.frontier()) {
    while (ballots_.size() < graph.workers()) ballots_.emplace_back(graph);
  }

  void operator()(Labels& labels, Frontier& active) {
    graph_.rows().sweep(
        [&](size_t worker, const Row& row) {
          ballots_[worker].add(row.targets, labels.data());
          const uint64_t winner = row.last ? ballots_[worker].winner() : 0;
          if (winner == 0 || label_of(winner) == labels.get(row.source)) return;
          next_[row.source] = label_of(winner);
          changed_.add_shared(row.source);
        },
        &active);
    changed_.recount();
    std::array<Vertex, kBlockSize> buffer;
    changed_.for_each_batch({0, labels.size()}, buffer, [&](std::span<const Vertex> batch) {
      for (const Vertex vertex : batch) labels.set(vertex, next_[vertex]);
    });
    active.clear();
    if (changed_.listed() &&
        graph_.rows().estimate(changed_.list()).edges < graph_.graph().arcs() / 8) {
      add_neighbors(graph_, changed_, active);
    } else if (!changed_.empty()) {
      active.add_all();
    }
    changed_.clear();
  }

 private:
  Engine& graph_;
  VertexArray<Vertex> next_;
  Frontier changed_;
  std::vector<Ballot> ballots_;
};

/// Sorts (vertex, neighbour's label) pairs on disk, which needs no memory for any vertex.
void step_on_disk(Engine& graph, Labels& labels, Frontier& active) {
  Rows& rows = graph.rows();
  Sorter<uint64_t> votes(graph.workspace(),
                         std::min(graph.free_memory() * 3 / 4, 8 * graph.graph().arcs()));
  rows.fetch({0, graph.vertex_count()}, [&](const Row& row) {
    const Vertex label = labels.get(row.source);
    for (const Vertex target : row.targets) votes.push(uint64_t{target} << 32 | label);
    graph.workspace().progress->advance(row.targets.size());
  });
  graph.free_memory();

  bool changed = false;
  uint64_t previous = 0;
  uint64_t count = 0;
  uint64_t best = 0;
  const auto elect = [&] {
    if (best == 0) return;
    changed = changed || labels.get(source_of(previous)) != label_of(best);
    labels.set(source_of(previous), label_of(std::exchange(best, 0)));
  };
  votes.drain([&](std::span<const uint64_t> pairs) {
    for (const uint64_t pair : pairs) {
      if (source_of(pair) != source_of(previous)) elect();
      count = pair == std::exchange(previous, pair) ? count + 1 : 1;
      best = std::max(best, vote(count, target_of(pair)));
    }
  });
  elect();
  active.clear();
  if (changed) active.add_all();
}

}  // namespace

Labels cdlp(Engine& engine, uint64_t iterations) {
  const GraphView graph = GraphView::both_ways(engine, false);
  graph->rows();
  std::optional<InMemoryStep> in_memory;
  if (graph->fits(2 * sizeof(Vertex) + 1 + engine.workers() * Ballot::kBytesPerVertex))
    in_memory.emplace(*graph);
  Frontier active = engine.frontier();
  Labels labels = in_memory ? Labels(engine.vertex_array<Vertex>()) : graph->vertex_state<Vertex>();
  engine.read_ranks(labels);
  active.add_all();
  Iterations steps(engine, "cdlp, " + std::to_string(iterations) + " iterations", labels, active);
  for (; steps.count() < iterations && !active.empty(); steps.next()) {
    graph->begin_step("iteration " + std::to_string(steps.count() + 1));
    if (in_memory) {
      (*in_memory)(labels, active);
    } else {
      step_on_disk(*graph, labels, active);
    }
  }
  return labels;
}

}  // namespace windrow
