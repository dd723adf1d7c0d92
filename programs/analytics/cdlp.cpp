#include "windrow/base/sizes.h"
#include "windrow/engine/checkpoint/iterations.h"
#include "windrow/engine/derived/derived_graph.h"
#include "windrow/engine/models/neighbor_values.h"
#include "windrow/engine/models/traversal.h"
#include "windrow/engine/models/vertex_windows.h"
#include "windrow/programs/analytics/ballot.h"
#include "windrow/programs/analytics/labels.h"
#include "windrow/programs/registry.h"
#include "windrow/storage/sort/sorted_runs.h"

namespace windrow {
namespace {

constexpr VertexMemory kCdlpMemory{.bytes = 2 * sizeof(Vertex), .paged = true};

/// One thread's elections. Vertices come in ascending order, and wait until their batch is full.
class alignas(64) Elections {
 public:
  static constexpr size_t kBytesPerEdge = NeighborValues::kBytesPerEdge + 4;

  /// `winners` has the labels of two iterations ago. Vertices that get another join `changed`.
  Elections(Engine& engine, const Labels& labels, Labels& winners, Frontier& changed,
            size_t capacity)
      : winners_(winners),
        changed_(changed),
        values_(engine, labels, capacity),
        ballot_(engine),
        voters_(engine.memory().allocate<Voter>(capacity / 2)),
        room_(engine.memory().allocate<Vertex>(winners.in_memory() ? 0 : kRange)) {}

  /// Vertices with more neighbours than a batch is sure to hold.
  std::vector<Vertex> hubs;
  uint64_t changed_edges = 0;

  /// The next vertices lie in this stretch, which no other thread has.
  void begin_stretch(Interval vertices) {
    if (count_ == 0) stretch_ends_.clear();
    stretch_ends_.push_back(vertices.end);
  }

  /// Call `end` after the last piece of a vertex.
  void add(std::span<const Vertex> neighbors) {
    const size_t start = count_ == 0 ? 0 : voters_[count_ - 1].end;
    overflows_ = overflows_ || values_.size() - start + neighbors.size() > longest_;
    if (!overflows_) values_.add(neighbors);
  }

  void end(Vertex vertex) {
    const size_t start = count_ == 0 ? 0 : voters_[count_ - 1].end;
    if (std::exchange(overflows_, false)) {
      hubs.push_back(vertex);
      values_.truncate(start);
    } else if (values_.size() > start) {
      voters_[count_++] = {vertex, static_cast<uint32_t>(values_.size())};
    }
    if (values_.room() < longest_ || count_ == voters_.size() ||
        (values_.size() > kBlockSize && values_.is_quick()))
      flush();
  }

  void flush() {
    const std::span<Vertex> labels = values_.look_up();
    size_t start = 0;
    for (auto left = voters_.first(std::exchange(count_, 0)); !left.empty();) {
      const Vertex first = left[0].vertex;
      size_t size = winners_.in_memory() ? left.size() : 1;
      // A range that is written back must not reach into another thread's stretch.
      const Vertex end = *std::ranges::upper_bound(stretch_ends_, first);
      while (size < left.size() && left[size].vertex - first < kRange && left[size].vertex < end)
        ++size;
      const auto room = room_.first(winners_.in_memory() ? 0 : left[size - 1].vertex - first + 1);
      winners_.read(first, room);
      Vertex* const older = winners_.in_memory() ? winners_.data() + first : room.data();
      for (const Voter& voter : left.first(size)) {
        const auto own = labels.subspan(start, voter.end - start);
        settle(voter.vertex, older[voter.vertex - first], ballot_.elect(own), own.size());
        start = voter.end;
      }
      winners_.write(first, room);
      left = left.subspan(size);
    }
  }

  /// Sorts the labels on disk. `read` passes the hub's neighbours to its argument.
  void elect_at_hub(Engine& engine, Vertex hub,
                    const std::function<void(const ListVisitor&)>& read) {
    Sorter<uint64_t> sorter(engine.workspace(),
                            engine.memory().grant({Priority::kMain, 16 * kMiB}));
    uint64_t votes = 0;
    const auto pass_on = [&] {
      votes += values_.size();
      for (const Vertex label : values_.look_up()) sorter.push(label);
    };
    read([&](const AdjacencyList& list) {
      if (values_.room() < list.targets.size()) pass_on();
      values_.add(list.targets);
    });
    pass_on();
    Winner winner;
    sorter.drain([&](std::span<const uint64_t> labels) {
      for (const uint64_t label : labels) winner.count(static_cast<Vertex>(label));
    });
    Vertex older = winners_.get(hub);
    settle(hub, older, winner.label(), votes);
    winners_.set(hub, older);
  }

 private:
  static constexpr Vertex kRange = 1 << 14;

  struct Voter {
    Vertex vertex;
    uint32_t end;  // Of its neighbours in the batch.
  };

  void settle(Vertex vertex, Vertex& older, Vertex winner, uint64_t votes) {
    if (std::exchange(older, winner) == winner) return;
    changed_.add_shared(vertex);
    changed_edges += votes;
  }

  Labels& winners_;
  Frontier& changed_;
  NeighborValues values_;
  size_t longest_ = values_.room() / 4;
  Ballot ballot_;
  Buffer<Voter> voters_;
  Buffer<Vertex> room_;  // For a range of paged winners.
  std::vector<Vertex> stretch_ends_;
  size_t count_ = 0;
  bool overflows_ = false;
};

/// Labels often swing back and forth for ever, so changes are counted against two iterations ago:
/// a vertex whose neighbours all repeat theirs repeats its own, and need not be looked at.
class Propagation {
 public:
  /// `reversed` has the in-edges, unless `graph` has them too.
  Propagation(Engine& graph, Engine* reversed)
      : graph_(graph),
        reversed_(reversed),
        active_(graph.frontier()),
        changed_(graph.frontier()),
        labels_halo_(graph, sizeof(Vertex)),
        changed_halo_(graph, 0) {
    graph.lists();
    labels = graph.vertex_state<Vertex>();
    older_ = graph.vertex_state<Vertex>();
  }

  Labels labels;

  /// After the labels are set.
  void start() {
    graph_.placement().add_owned(active_);
    labels_halo_.share(labels, active_);  // A checkpoint may have only the owned labels.
    for_each_interval(
        graph_, [&](const ShardVisit& at) { older_.write(at.targets.begin, labels.open(at)); });
    const size_t workers = graph_.workers();
    const uint64_t edge = workers * Elections::kBytesPerEdge;
    const uint64_t wanted = labels.in_memory()
                                ? 4 * graph_.lists().longest_list() * (reversed_ != nullptr ? 2 : 1)
                                : graph_.graph().arcs() / workers;
    const uint64_t most = std::min(std::min<uint64_t>(wanted, INT32_MAX) * edge,
                                   graph_.reader().options().largest_state);
    const uint64_t bytes = graph_.memory().grant(
        {labels.in_memory() ? Priority::kMajor : Priority::kSole, most, kBlockSize * edge});
    while (elections_.size() < workers)
      elections_.emplace_back(graph_, labels, older_, changed_, bytes / edge);
  }

  /// Returns false once every later iteration repeats the one two before it.
  bool step() {
    elect();
    swap_values(graph_, labels, older_);
    changed_.recount();
    labels_halo_.share(labels, changed_);
    uint64_t edges = 0;
    for (Elections& own : elections_) edges += std::exchange(own.changed_edges, 0);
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
  void elect() {
    AdjacencyLists& lists = graph_.lists();
    AdjacencyLists* const in_lists = reversed_ != nullptr ? &reversed_->lists() : nullptr;
    lists.decode();
    if (in_lists != nullptr && !in_lists->decode()) in_lists->preload();
    lists.for_each_stretch({0, graph_.vertex_count()}, [&](size_t worker, Interval vertices) {
      Elections& own = elections_[worker];
      own.begin_stretch(vertices);
      uint64_t edges = 0;
      lists.visit(worker, vertices, active_, [&](const AdjacencyList& list) {
        own.add(list.targets);
        edges += list.targets.size();
        if (!list.last) return;
        if (in_lists != nullptr)
          in_lists->visit(worker, {&list.source, 1},
                          [&](const AdjacencyList& in) { own.add(in.targets); });
        own.end(list.source);
      });
      graph_.workspace().progress->advance(edges);
    });
    run_workers(elections_.size(), [&](size_t worker) { elections_[worker].flush(); });
    for (Elections& own : elections_) {
      for (const Vertex hub : std::exchange(own.hubs, {})) {
        own.elect_at_hub(graph_, hub, [&](const ListVisitor& visit) {
          lists.reader().read(hub, visit);
          if (in_lists != nullptr) in_lists->reader().read(hub, visit);
        });
      }
    }
  }

  Engine& graph_;
  Engine* reversed_;
  Labels older_;
  Frontier active_;
  Frontier changed_;
  std::vector<Elections> elections_;
  HaloUpdate labels_halo_;
  HaloUpdate changed_halo_;
  bool first_ = true;  // There is no iteration two ago yet.
};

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
  Propagation propagation(*graph, reversed ? &**reversed : nullptr);
  read_id_indexes(engine, propagation.labels);
  Iterations steps(engine, with_limit("cdlp", iterations), propagation.labels);
  propagation.start();
  // Once the labels repeat, only the parity of the iterations that remain matters.
  for (bool changing = true;
       steps.count() < iterations && (changing || (iterations - steps.count()) % 2 == 1);
       steps.next()) {
    graph->begin_step("iteration " + std::to_string(steps.count() + 1));
    changing = propagation.step();
  }
  return std::move(propagation.labels);
}

}  // namespace

BuiltinProgram cdlp_program() {
  const auto iterations = std::make_shared<uint64_t>(10);
  return {
      .name = "cdlp",
      .summary = "Communities by label propagation",
      .description =
          "Each vertex starts with its id as its label. In each iteration, all vertices take "
          "the label that is most frequent among their in- and out-neighbours; a tie goes to "
          "the smallest.",
      .examples = "  windrow run cdlp graph --iterations 5 -o communities.tsv",
      .options = {{"iterations", "The most iterations", *iterations}},
      .columns = {{"community", CellKind::kIdIndex}},
      .memory = kCdlpMemory,
      .work = "A copy with the in-edges if the graph is directed, then a pass for each iteration",
      .checkpoints = "yes",
      .on_ranks = OnRanks::kDivided,
      .run = [iterations](ProgramRun& run) {
        write_groups(run, cdlp(run.engine(), *iterations), "communities");
      }};
}

}  // namespace windrow
