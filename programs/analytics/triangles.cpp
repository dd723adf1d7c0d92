// Each pair of neighbours becomes one edge towards the higher degree, so no adjacency list is long
// and each triangle u -> v -> w is found once, from u. A chunk of the adjacency lists of v stays in
// memory while all adjacency lists of u pass (after Hu, Tao and Chung's MGT). On several ranks, the
// owner of u finds the triangle, with a copy of the list of v.
#include <deque>

#include "windrow/base/parallel.h"
#include "windrow/base/shared.h"
#include "windrow/engine/derived/border_lists.h"
#include "windrow/engine/derived/derived_graph.h"
#include "windrow/programs/registry.h"
#include "windrow/storage/store/column.h"

namespace windrow {
namespace {

void add_count(uint64_t& total, uint64_t amount) {
  if (amount != 0) add_shared(total, amount);
}

/// With `KeyValue` records, an edge's weight has a bit for each direction that the graph has it in.
template <class Record>
std::unique_ptr<Engine> orient(Engine& engine) {
  VertexState<uint32_t> degrees(engine.vertex_array<uint32_t>());
  read_out_degrees(engine, degrees);
  uint32_t* degree = degrees.data();
  const bool directed = engine.graph().directed;
  engine.begin_step("orienting edges", directed ? 2 : 1);
  if (directed) {
    engine.scan({.edges =
                     [&](const ShardVisit& at, const EdgeBlock& block) {
                       for (const Vertex target : block.targets)
                         ++degree[at.targets.begin + target];
                     },
                 .once = true});
  }
  copy_to_border(engine, degree);
  AdjacencyLists& lists = engine.lists();
  GraphBuilder<Record> builder(engine, {.most_edges = engine.graph().edges, .is_local = true},
                               [](std::span<Record> edges) {
                                 if constexpr (kHasWeight<Record>) {
                                   return fold_equal_keys(edges, [](uint64_t a, uint64_t b) {
                                     return a == b ? a : std::bit_cast<uint64_t>(3.0);
                                   });
                                 } else {
                                   return add_up_repeats(edges);
                                 }
                               });
  const auto height = [&](Vertex vertex) { return uint64_t{degree[vertex]} << 32 | ~vertex; };
  lists.sweep([&](size_t worker, const AdjacencyList& list) {
    const uint64_t own = height(list.source);
    for (const Vertex target : list.targets) {
      if (height(target) > own) {
        builder.add(worker, list.source, target, 1);
      } else if (directed && target != list.source) {
        builder.add(worker, target, list.source, 2);
      }
    }
  });
  if (directed && engine.placement().is_spread()) {
    for_each_halo_edge(engine, false, [&](size_t worker, Vertex source, Vertex target, double) {
      if (height(source) > height(target)) builder.add(worker, target, source, 2);
    });
  }
  engine.memory().release();
  return builder.finish();
}

/// Adds to each vertex, for each of its triangles, the directions of the opposite edge: 1 or 2 if
/// `kDirections`, else 1.
template <bool kDirections>
class TriangleCounter {
 public:
  /// It counts from the lists of `dag`. On several ranks, `border` has the other lists that those
  /// lead to.
  TriangleCounter(Engine& dag, Engine* border, uint64_t* counts)
      : dag_(dag), lists_(dag.lists(true)), counts_(counts), all_words_(dag.vertex_count()) {
    uint64_t longest = 0;
    for (Engine* graph : {&dag, border}) {
      if (graph == nullptr) continue;
      all_lists_.push_back(&graph->lists(true));
      degrees_.emplace_back(dag.workspace(), graph->reader().store(), StoreFile::kDegrees);
      longest = std::max(longest, all_lists_.back()->longest_list());
      all_words_ += graph->graph().list_edges();
    }
    ProgramMemory& memory = dag.memory();
    constexpr uint64_t kGoodSlots = 1 << 18;
    const uint64_t slot = dag.workers() * (1 + sizeof(Mark));
    const uint64_t most =
        std::bit_ceil(std::min<uint64_t>(std::max(kGoodSlots, 16 * longest), dag.vertex_count()));
    mask_ = static_cast<Vertex>(
        std::bit_floor(memory.grant({Priority::kMajor, most * slot, kPageSize * slot}) / slot) - 1);
    while (workers_.size() < dag.workers()) {
      workers_.push_back({memory.allocate<uint8_t>(mask_ + size_t{1}),
                          memory.allocate<Mark>(mask_ + size_t{1}),
                          memory.allocate<Mark>(longest + 1),
                          memory.allocate<uint32_t>(longest + 1),
                          {dag.workspace().memory, longest, kDirections}});
    }
    // A word for each adjacency list of the chunk, and for each of its edges.
    const uint64_t bytes = memory.grant({Priority::kFill, dag.reader().options().largest_state});
    const uint64_t words =
        std::min({bytes / (kDirections ? 5 : 4), all_words_, uint64_t{INT32_MAX}});
    words_ = dag.memory().allocate<uint32_t>(std::max(words, longest) + 2);
    directions_ = dag.memory().allocate<uint8_t>(kDirections ? words_.size() : 0);
    lists_.decode();
  }

  void run() {
    dag_.begin_step("counting", divide_up(all_words_, words_.size()));
    for (uint32_t degree = next_degree(); chunk_.end < dag_.vertex_count();) {
      chunk_.begin = chunk_.end;
      for (uint64_t used = 1;
           chunk_.end < dag_.vertex_count() && (used += 1 + degree) <= words_.size();) {
        words_[chunk_.size() + 1] = degree;
        if (++chunk_.end < dag_.vertex_count()) degree = next_degree();
      }
      load_chunk();
      lists_.sweep([&](size_t worker, const AdjacencyList& piece) {
        if (const auto list = workers_[worker].joiner.join(piece))
          count_from(*list, workers_[worker]);
      });
    }
  }

 private:
  /// An edge u -> w.
  struct Mark {
    Vertex w;
    uint32_t for_w;  // What the triangles of this u add to w.
  };

  /// The slot of a vertex is its low bits, so the tables' size does not depend on the graph's.
  struct Worker {
    Buffer<uint8_t> taken;     // For each slot, the directions of its edge, or 0.
    Buffer<Mark> marks;        // For each taken slot.
    Buffer<Mark> others;       // Those whose slot was taken, in ascending order.
    Buffer<uint32_t> closing;  // The edges of one v that end on a taken slot.
    ListJoiner joiner;
  };

  static uint32_t directions(const AdjacencyList& list, size_t edge) {
    return kDirections && list.weights[edge] == 3 ? 2 : 1;
  }

  /// The length of each adjacency list in turn.
  uint32_t next_degree() {
    uint64_t degree = 0;
    for (ColumnReader<uint64_t>& column : degrees_) degree += column.next();
    return static_cast<uint32_t>(degree);
  }

  /// Turns the degrees at the front of `words_` into the adjacency lists' places, and puts the
  /// adjacency lists behind them.
  void load_chunk() {
    words_[0] = chunk_.size() + 1;
    for (Vertex i = 0; i < chunk_.size(); ++i) words_[i + 1] += words_[i];
    const auto load = [&](AdjacencyLists& lists, size_t worker, Interval vertices) {
      Vertex source = kNoVertex;
      size_t place = 0;
      lists.visit(worker, vertices, [&](const AdjacencyList& list) {
        if (std::exchange(source, list.source) != list.source)
          place = words_[source - chunk_.begin];
        std::copy(list.targets.begin(), list.targets.end(), words_.data() + place);
        for (size_t i = 0; kDirections && i < list.targets.size(); ++i)
          directions_[place + i] = static_cast<uint8_t>(directions(list, i));
        place += list.targets.size();
      });
    };
    parallel_ranges(workers_.size(), chunk_.size(), 16 * kBlockSize,
                    [&](size_t worker, Vertex begin, Vertex end) {
                      for (AdjacencyLists* lists : all_lists_)
                        load(*lists, worker, {chunk_.begin + begin, chunk_.begin + end});
                    });
  }

  /// Returns the directions of u -> w, or 0 if it is not among `others`.
  [[gnu::noinline]] static uint32_t add_to_other(const AdjacencyList& u, std::span<Mark> others,
                                                 Vertex w, uint32_t amount) {
    const auto other = std::ranges::lower_bound(others, w, {}, &Mark::w);
    if (other == others.end() || other->w != w) return 0;
    other->for_w += amount;
    return kDirections ? directions(u, std::ranges::lower_bound(u.targets, w) - u.targets.begin())
                       : 1;
  }

  void count_from(const AdjacencyList& u, const Worker& worker) const {
    const std::span<const Vertex> targets = u.targets;
    auto i = static_cast<size_t>(std::lower_bound(targets.begin(), targets.end(), chunk_.begin) -
                                 targets.begin());
    if (targets.size() < 2 || i == targets.size() || targets[i] >= chunk_.end) return;
    uint8_t* taken = worker.taken.data();
    Mark* marks = worker.marks.data();
    uint32_t* closing = worker.closing.data();
    const Vertex mask = mask_;
    std::span<Mark> others = worker.others.first(0);
    for (size_t j = 0; j < targets.size(); ++j) {
      const Vertex slot = targets[j] & mask;
      const bool is_free = taken[slot] == 0;
      if (is_free) taken[slot] = static_cast<uint8_t>(directions(u, j));
      if (!is_free) others = worker.others.first(others.size() + 1);
      (is_free ? marks[slot] : others.back()) = Mark{targets[j], 0};
    }
    const uint32_t* words = words_.data();
    uint64_t for_u = 0;
    for (; i < targets.size() && targets[i] < chunk_.end; ++i) {
      const uint32_t* place = words + (targets[i] - chunk_.begin);
      if (i + 1 < targets.size() && targets[i + 1] < chunk_.end) {
        const uint32_t next = words[targets[i + 1] - chunk_.begin];
        for (size_t line = 0; line < 6; ++line) prefetch(words, next + 16 * line);
      }
      size_t found = 0;
      const size_t end = place[1];
#pragma GCC unroll 8
      for (size_t edge = place[0]; edge < end; ++edge) {
        const uint32_t w = words[edge];
        closing[found] = kDirections ? static_cast<uint32_t>(edge) : w;
        found += kDirections ? (taken[w & mask] + 1) / 2 : taken[w & mask];
      }
      uint64_t for_v = 0;
      for (const uint32_t entry : std::span(closing, found)) {
        const uint32_t w = kDirections ? words[entry] : entry;
        Mark& mark = marks[w & mask];
        uint32_t own = kDirections ? taken[w & mask] : 1;
        if (mark.w == w) [[likely]] {
          mark.for_w += directions(u, i);
        } else if ((own = add_to_other(u, others, w, directions(u, i))) == 0) {
          continue;
        }
        for_u += kDirections ? directions_[entry] : 1;
        for_v += own;
      }
      add_count(counts_[targets[i]], for_v);
    }
    add_count(counts_[u.source], for_u);
    for (const Vertex w : targets) {
      if (std::exchange(taken[w & mask], 0) != 0) add_count(counts_[w], marks[w & mask].for_w);
    }
    for (const Mark& mark : others) add_count(counts_[mark.w], mark.for_w);
  }

  Engine& dag_;
  AdjacencyLists& lists_;
  uint64_t* counts_;
  uint64_t all_words_;
  std::vector<AdjacencyLists*> all_lists_;
  std::deque<ColumnReader<uint64_t>> degrees_;  // Of each of those.
  Vertex mask_ = 0;
  std::vector<Worker> workers_;
  Interval chunk_;
  Buffer<uint32_t> words_;
  Buffer<uint8_t> directions_;
};

template <bool kDirections>
VertexState<uint64_t> count_triangles(Engine& dag) {
  if (dag.graph().edges == 0) return VertexState<uint64_t>(dag.vertex_array<uint64_t>());
  const auto border = dag.placement().is_spread() ? copy_border_lists(dag) : nullptr;
  VertexState<uint64_t> counts(dag.vertex_array<uint64_t>());
  TriangleCounter<kDirections>(dag, border.get(), counts.data()).run();
  add_up_at_owners(dag, counts);
  return counts;
}

/// A count, and room for a chunk that makes the passes few.
constexpr VertexMemory kTriangleMemory{sizeof(uint64_t) + sizeof(uint32_t) + 1};

void require_triangle_memory(Engine& engine, const char* program) {
  const Placement& placement = engine.placement();
  const uint64_t links = Buffer<Vertex>::cost(engine.vertex_count() - placement.owned_count());
  engine.memory().require(program, kTriangleMemory, placement.is_spread() ? 2 * links : 0);
}

VertexState<uint64_t> triangles(Engine& engine) {
  require_triangle_memory(engine, "triangles");
  return count_triangles<false>(*orient<uint64_t>(engine));
}

/// The bits of doubles.
VertexState<uint64_t> lcc(Engine& engine) {
  require_triangle_memory(engine, "lcc");
  const bool directed = engine.graph().directed;
  const auto dag = directed ? orient<KeyValue>(engine) : orient<uint64_t>(engine);
  auto counts = directed ? count_triangles<true>(*dag) : count_triangles<false>(*dag);
  VertexState<uint32_t> neighbors(engine.vertex_array<uint32_t>());
  dag->reader().any_lists().sweep(
      [neighbor_count = neighbors.data()](size_t, const AdjacencyList& list) {
        add_shared(neighbor_count[list.source], static_cast<uint32_t>(list.targets.size()));
        for (const Vertex target : list.targets) add_shared(neighbor_count[target], 1);
      });
  add_up_at_owners(engine, neighbors);
  // A count makes way for the bits of its coefficient.
  engine.for_each_vertex(
      [directed](Vertex, uint64_t& count, double around) {
        count =
            std::bit_cast<uint64_t>(around < 2 ? 0
                                               : static_cast<double>(directed ? count : 2 * count) /
                                                     (around * (around - 1)));
      },
      counts, std::as_const(neighbors));
  return counts;
}

constexpr const char* kTriangleWork = "A sort, then a pass for each memory's worth of edges";

}  // namespace

BuiltinProgram triangles_program() {
  return {.name = "triangles",
          .summary = "Triangles at each vertex, and their total",
          .description =
              "The number of triangles that the vertex is in. It also reports their total. "
              "Direction and self-loops are ignored.",
          .examples = "  windrow run triangles graph --top 10",
          .columns = {{"triangles", CellKind::kCount}},
          .memory = kTriangleMemory,
          .work = kTriangleWork,
          .on_ranks = OnRanks::kDivided,
          .run = [](ProgramRun& run) {
            const VertexState<uint64_t> counts = triangles(run.engine());
            const uint64_t total =
                run.engine().for_each_vertex([](Vertex, uint64_t count) { return count; }, counts) /
                3;
            run.summarize(counted(total, "triangle", "triangles"));
            run.record("triangles", total);
            run.write_values(counts);
          }};
}

BuiltinProgram lcc_program() {
  return {.name = "lcc",
          .summary = "Local clustering coefficients",
          .description =
              "For a vertex with n different in- and out-neighbours, the number of directed edges "
              "among them, divided by n(n - 1). It is 0 if n is below 2. Self-loops are ignored.",
          .examples = "  windrow run lcc graph -o lcc.npy",
          .columns = {{"lcc", CellKind::kReal}},
          .memory = kTriangleMemory,
          .work = kTriangleWork,
          .on_ranks = OnRanks::kDivided,
          .run = [](ProgramRun& run) {
            run.write_values(lcc(run.engine()),
                             [](uint64_t bits) { return std::bit_cast<double>(bits); });
          }};
}

}  // namespace windrow
