#include "windrow/engine/checkpoint/iterations.h"
#include "windrow/engine/derived/derived_graph.h"
#include "windrow/engine/models/neighbor_values.h"
#include "windrow/engine/models/traversal.h"
#include "windrow/programs/analytics/labels.h"
#include "windrow/programs/registry.h"

namespace windrow {
namespace {

/// Orders labels by their count, and then smaller before larger. 0 is no label.
uint64_t vote(uint64_t count, Vertex label) {
  return std::min<uint64_t>(count, UINT32_MAX) << 32 | ~label;
}
Vertex label_of(uint64_t vote) { return ~static_cast<Vertex>(vote); }

/// Counts the labels of one adjacency list at a time.
class alignas(64) Ballot {
 public:
  static constexpr size_t kBytesPerVertex = 8;

  explicit Ballot(Engine& engine)
      : counts_(engine.vertex_array<uint32_t>()),
        seen_(engine.memory().allocate<Vertex>(engine.vertex_count() + size_t{1})) {}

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

  /// Ends the adjacency list, and returns the label that won.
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

constexpr VertexMemory kCdlpMemory{
    .bytes = 2 * sizeof(Vertex) + 1, .each_thread = Ballot::kBytesPerVertex, .paged = true};

/// Labels often swing back and forth for ever, so changes are counted against two iterations ago:
/// a vertex whose neighbours all repeat theirs repeats its own, and need not be looked at.
class InMemoryStep {
 public:
  /// `reversed` has the in-edges, unless `graph` has them too.
  InMemoryStep(Engine& graph, Engine* reversed, Labels& labels)
      : graph_(graph),
        reversed_(reversed),
        labels_(labels),
        older_(graph.vertex_array<Vertex>()),
        active_(graph.frontier()),
        changed_(graph.frontier()),
        labels_halo_(graph, sizeof(Vertex)),
        changed_halo_(graph, 0) {
    while (ballots_.size() < graph.workers()) ballots_.emplace_back(graph);
    graph.placement().add_owned(active_);
    labels_halo_.share(labels,
                       active_);  // A checkpoint of a run on disk has only the owned labels.
    std::copy_n(labels.data(), labels.size(), older_.data());
  }

  /// Returns false once every later iteration repeats the one two before it.
  bool operator()() {
    std::vector<std::array<uint64_t, 8>> changed_edges(graph_.workers());  // A cache line each.
    AdjacencyLists* const in_lists = reversed_ != nullptr ? &reversed_->lists() : nullptr;
    graph_.lists().decode();
    if (in_lists != nullptr && !in_lists->decode()) in_lists->preload();
    graph_.lists().sweep(
        [&, labels = labels_.data(), older = older_.data()](size_t worker,
                                                            const AdjacencyList& list) {
          Ballot& ballot = ballots_[worker];
          ballot.add(list.targets, labels);
          if (list.last && in_lists != nullptr)
            in_lists->reader(worker).read(
                list.source, [&](const AdjacencyList& in) { ballot.add(in.targets, labels); });
          if (!list.last || ballot.votes() == 0) return;
          const uint64_t votes = ballot.votes();
          const Vertex winner = ballot.close();
          if (std::exchange(older[list.source], winner) == winner) return;
          changed_.add_shared(list.source);
          changed_edges[worker][0] += votes;
        },
        &active_);
    std::swap(labels_, older_);
    changed_.recount();
    labels_halo_.share(labels_, changed_);
    uint64_t edges = 0;
    for (const auto& count : changed_edges) edges += count[0];
    if (!std::exchange(first_, false) &&
        sum_over_ranks(graph_, edges) < graph_.graph().arcs() / (reversed_ != nullptr ? 4 : 8)) {
      active_.clear();
      add_neighbors(graph_, changed_, active_, changed_halo_);
      if (reversed_ != nullptr) add_neighbors(*reversed_, changed_, active_, changed_halo_);
    } else {
      graph_.placement().add_owned(active_);
    }
    changed_.clear();
    return on_any_rank(graph_, !active_.empty());
  }

 private:
  Engine& graph_;
  Engine* reversed_;
  Labels& labels_;
  Labels older_;
  Frontier active_;
  Frontier changed_;
  std::vector<Ballot> ballots_;
  HaloUpdate labels_halo_;
  HaloUpdate changed_halo_;
  bool first_ = true;  // There is no iteration two ago yet.
};

/// Needs no memory for any vertex. Returns false if nothing changed.
bool step_on_disk(Engine& graph, Labels& labels) {
  bool changed = false;
  uint64_t previous = 0;
  uint64_t count = 0;
  uint64_t best = 0;
  const auto elect = [&] {
    if (best == 0) return;
    changed = changed || labels.get(source_of(previous)) != label_of(best);
    labels.set(source_of(previous), label_of(std::exchange(best, 0)));
  };
  sort_neighbor_values(graph, labels, [&](std::span<const uint64_t> pairs) {
    for (const uint64_t pair : pairs) {
      if (source_of(pair) != source_of(previous)) elect();
      count = pair == std::exchange(previous, pair) ? count + 1 : 1;
      best = std::max(best, vote(count, target_of(pair)));
    }
  });
  elect();
  return on_any_rank(graph, changed);
}

/// Ends early once the outcome is certain.
Labels cdlp(Engine& engine, uint64_t iterations) {
  // In-edges are fetched a list at a time from a prepared copy, so that must fit in memory.
  auto reversed = GraphView::prepared(engine, PreparedKind::kReversed, false);
  if (reversed &&
      !engine.memory().fits(kCdlpMemory,
                            3 * (*reversed)->reader().store().file(StoreFile::kLists).data_size()))
    reversed.reset();
  const auto both_ways =
      reversed ? std::nullopt : std::optional(GraphView::both_ways(engine, false));
  Engine* const graph = reversed ? &engine : &**both_ways;
  graph->lists();
  const bool fits = reversed || !on_any_rank(engine, !graph->memory().fits(kCdlpMemory));
  Labels labels = fits ? Labels(engine.vertex_array<Vertex>()) : graph->vertex_state<Vertex>();
  read_id_indexes(engine, labels);
  Iterations steps(engine, with_limit("cdlp", iterations), labels);
  std::optional<InMemoryStep> in_memory;
  if (fits) in_memory.emplace(*graph, reversed ? &**reversed : nullptr, labels);
  // Once the labels repeat, only the parity of the iterations that remain matters.
  for (bool changing = true;
       steps.count() < iterations && (changing || (iterations - steps.count()) % 2 == 1);
       steps.next()) {
    graph->begin_step("iteration " + std::to_string(steps.count() + 1));
    changing = in_memory ? (*in_memory)() : step_on_disk(*graph, labels);
  }
  return labels;
}

}  // namespace

BuiltinProgram cdlp_program() {
  const auto iterations = std::make_shared<uint64_t>(10);
  return {.name = "cdlp",
          .summary = "Communities by label propagation",
          .description =
              "Each vertex starts with its id as its label. In each iteration, all vertices take "
              "the label that is most frequent among their in- and out-neighbours; a tie goes to "
              "the smallest.",
          .examples = "  windrow run cdlp graph --iterations 5 -o communities.tsv",
          .options = {{"iterations", "The most iterations", *iterations}},
          .columns = {{"community", CellKind::kIdIndex}},
          .memory = kCdlpMemory,
          .work =
              "A sort if the graph is directed, then a pass for each iteration. When paged, a sort "
              "for each iteration",
          .checkpoints = "yes",
          .run = [iterations](ProgramRun& run) {
            write_groups(run, cdlp(run.engine(), *iterations), "communities");
          }};
}

}  // namespace windrow
