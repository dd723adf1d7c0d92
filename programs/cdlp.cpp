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
    votes_ += neighbors.size();
  }

  [[nodiscard]] uint64_t votes() const { return votes_; }

  /// Ends the row, and returns the label that won.
  Vertex close() {
    for (const Vertex label : seen_.first(std::exchange(distinct_, 0))) counts_[label] = 0;
    votes_ = 0;
    return label_of(std::exchange(best_, 0));
  }

 private:
  VertexArray<uint32_t> counts_;
  Buffer<Vertex> seen_;
  size_t distinct_ = 0;
  uint64_t best_ = 0;
  uint64_t votes_ = 0;
};

/// Labels often swing back and forth for ever, so changes are counted against two iterations ago:
/// a vertex whose neighbours all repeat theirs repeats its own, and need not be looked at.
class InMemoryStep {
 public:
  InMemoryStep(Engine& graph, Labels& labels)
      : graph_(graph),
        labels_(labels),
        older_(graph.vertex_array<Vertex>()),
        active_(graph.frontier()),
        changed_(graph.frontier()) {
    while (ballots_.size() < graph.workers()) ballots_.emplace_back(graph);
    if (graph.cluster() != nullptr) {
      halo_.emplace(graph, sizeof(Vertex));
      // A checkpoint of a run on disk has none of the other ranks' labels.
      halo_->share(labels, graph.ownership()->core());
    }
    std::copy_n(labels.data(), labels.size(), older_.data());
    graph.add_owned(active_);
  }

  /// Returns false once every later iteration repeats the one two before it.
  bool operator()() {
    std::vector<std::array<uint64_t, 8>> changed_edges(graph_.workers());  // A cache line each.
    graph_.rows().sweep(
        [&, labels = labels_.data(), older = older_.data()](size_t worker, const Row& row) {
          Ballot& ballot = ballots_[worker];
          ballot.add(row.targets, labels);
          if (!row.last || ballot.votes() == 0) return;
          const uint64_t votes = ballot.votes();
          const Vertex winner = ballot.close();
          if (std::exchange(older[row.source], winner) == winner) return;
          changed_.add_shared(row.source);
          changed_edges[worker][0] += votes;
        },
        &active_);
    std::swap(labels_, older_);
    changed_.recount();
    if (halo_) halo_->share(labels_, changed_);
    uint64_t edges = 0;
    for (const auto& count : changed_edges) edges += count[0];
    if (!std::exchange(first_, false) &&
        sum_over_ranks(graph_, edges) < graph_.graph().arcs() / 8) {
      active_.clear();
      add_neighbors(graph_, changed_, active_);
    } else {
      graph_.add_owned(active_);
    }
    changed_.clear();
    return on_any_rank(graph_, !active_.empty());
  }

 private:
  Engine& graph_;
  Labels& labels_;
  Labels older_;
  Frontier active_;
  Frontier changed_;
  std::vector<Ballot> ballots_;
  std::optional<HaloUpdate> halo_;
  bool first_ = true;  // There is no iteration two ago yet.
};

/// Sorts (vertex, neighbour's label) pairs on disk, which needs no memory for any vertex.
/// Returns false if nothing changed.
bool step_on_disk(Engine& graph, Labels& labels) {
  Rows& rows = graph.rows();
  Sorter<uint64_t> votes(graph.workspace(),
                         std::min(graph.free_memory() * 3 / 4, 8 * graph.graph().arcs()));
  Courier courier(graph, Exchange::each<uint64_t>([&](size_t, uint64_t pair) {
                    Unpacker::expect(source_of(pair) < graph.vertex_count());
                    votes.push(pair);
                  }));
  rows.fetch({0, graph.vertex_count()}, [&](const Row& row) {
    const Vertex label = labels.get(row.source);
    for (const Vertex target : row.targets) {
      const uint64_t pair = uint64_t{target} << 32 | label;
      if (!courier.forwards(0, target, pair)) votes.push(pair);
    }
    graph.workspace().progress->advance(row.targets.size());
  });
  courier.finish();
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
  return on_any_rank(graph, changed);
}

}  // namespace

Labels cdlp(Engine& engine, uint64_t iterations) {
  const GraphView graph = GraphView::both_ways(engine, false);
  graph->rows();
  const bool fits = !on_any_rank(
      engine, !graph->fits(2 * sizeof(Vertex) + 1 + engine.workers() * Ballot::kBytesPerVertex));
  Labels labels = fits ? Labels(engine.vertex_array<Vertex>()) : graph->vertex_state<Vertex>();
  engine.read_ranks(labels);
  Iterations steps(engine, with_limit("cdlp", iterations), labels);
  std::optional<InMemoryStep> in_memory;
  if (fits) in_memory.emplace(*graph, labels);
  // Once the labels repeat, only the parity of the iterations that remain matters.
  for (bool changing = true;
       steps.count() < iterations && (changing || (iterations - steps.count()) % 2 == 1);
       steps.next()) {
    graph->begin_step("iteration " + std::to_string(steps.count() + 1));
    changing = in_memory ? (*in_memory)() : step_on_disk(*graph, labels);
  }
  return labels;
}

}  // namespace windrow
