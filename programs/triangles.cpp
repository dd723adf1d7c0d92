// Each pair of neighbours becomes one edge towards the higher degree, so no row is long and each
// triangle u -> v -> w is found once, from u. A chunk of the rows of v stays in memory while all
// rows of u pass (after Hu, Tao and Chung's MGT).
#include "windrow/programs/triangles.h"

#include "windrow/engine/derived_graph.h"

namespace windrow {
namespace {

void add_shared(uint64_t& total, uint64_t amount) {
  if (amount != 0) std::atomic_ref(total).fetch_add(amount, std::memory_order_relaxed);
}

/// With `KeyValue` records, an edge's weight has a bit for each direction that the graph has it in.
template <class Record>
std::unique_ptr<Engine> orient(Engine& engine) {
  VertexState<uint32_t> degrees(engine.vertex_array<uint32_t>());
  engine.read_out_degrees(degrees);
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
    share_with_all(engine, degrees);
  }
  Rows& rows = engine.rows();
  GraphBuilder<Record> builder(engine, {.most_edges = engine.graph().edges},
                               [](std::span<Record> edges) {
                                 if constexpr (kHasWeight<Record>) {
                                   return fold_equal_keys(edges, [](uint64_t a, uint64_t b) {
                                     return a == b ? a : std::bit_cast<uint64_t>(3.0);
                                   });
                                 } else {
                                   return add_up_repeats(edges);
                                 }
                               });
  rows.sweep([&](size_t worker, const Row& row) {
    const auto height = [&](Vertex vertex) { return uint64_t{degree[vertex]} << 32 | ~vertex; };
    const uint64_t own = height(row.source);
    for (const Vertex target : row.targets) {
      if (height(target) > own) {
        builder.add(worker, row.source, target, 1);
      } else if (directed && target != row.source) {
        builder.add(worker, target, row.source, 2);
      }
    }
  });
  engine.release_memory();
  return builder.finish();
}

/// Adds to each vertex, for each of its triangles, the directions of the opposite edge: 1 or 2 if
/// `kDirections`, else 1.
template <bool kDirections>
class TriangleCounter {
 public:
  TriangleCounter(Engine& dag, uint64_t* counts)
      : dag_(dag), rows_(dag.rows(true)), counts_(counts) {
    const uint64_t longest = rows_.longest_row();
    while (workers_.size() < dag.workers()) {
      workers_.push_back({dag.vertex_array<uint8_t>(),
                          dag.vertex_array<uint32_t>(),
                          dag.allocate<uint32_t>(longest + 1),
                          {dag.workspace().memory, longest, kDirections}});
    }
    // A word for each row of the chunk, and for each of its edges.
    const uint64_t memory = std::min(dag.free_memory() * 7 / 8, dag.options().largest_state);
    const uint64_t words = std::min({memory / (kDirections ? 5 : 4),
                                     dag.graph().arcs() + dag.vertex_count(), uint64_t{INT32_MAX}});
    words_ = dag.allocate<uint32_t>(std::max(words, longest) + 2);
    directions_ = dag.allocate<uint8_t>(kDirections ? words_.size() : 0);
  }

  /// Counts from `sources`, or from all. `degrees` has the length of each row.
  void run(const uint32_t* degrees, const Frontier* sources) {
    dag_.begin_step("counting",
                    divide_up(dag_.graph().arcs() + dag_.vertex_count(), words_.size()));
    while (chunk_.end < dag_.vertex_count()) {
      chunk_.begin = chunk_.end;
      for (uint64_t used = 1;
           chunk_.end < dag_.vertex_count() && (used += 1 + degrees[chunk_.end]) <= words_.size();
           ++chunk_.end)
        words_[chunk_.size() + 1] = degrees[chunk_.end];
      load_chunk();
      rows_.sweep(
          [&](size_t worker, const Row& piece) {
            if (const auto row = workers_[worker].joiner.join(piece))
              count_from(*row, workers_[worker]);
          },
          sources);
    }
  }

 private:
  struct Worker {
    VertexArray<uint8_t> marks;   // For each w, the directions of u -> w.
    VertexArray<uint32_t> for_w;  // What the triangles of this u add to w.
    Buffer<uint32_t> closing;     // The edges of one v that end on a mark.
    RowJoiner joiner;
  };

  static uint32_t directions(const Row& row, size_t edge) {
    return kDirections && row.weights[edge] == 3 ? 2 : 1;
  }

  /// Turns the degrees at the front of `words_` into the rows' places, and puts the rows behind
  /// them.
  void load_chunk() {
    words_[0] = chunk_.size() + 1;
    for (Vertex i = 0; i < chunk_.size(); ++i) words_[i + 1] += words_[i];
    size_t place = words_[0];
    rows_.fetch(chunk_, [&](const Row& row) {
      std::copy(row.targets.begin(), row.targets.end(), words_.data() + place);
      for (size_t i = 0; kDirections && i < row.targets.size(); ++i)
        directions_[place + i] = static_cast<uint8_t>(directions(row, i));
      place += row.targets.size();
    });
  }

  void count_from(const Row& u, const Worker& worker) const {
    const std::span<const Vertex> targets = u.targets;
    auto i = static_cast<size_t>(std::lower_bound(targets.begin(), targets.end(), chunk_.begin) -
                                 targets.begin());
    if (targets.size() < 2 || i == targets.size() || targets[i] >= chunk_.end) return;
    uint8_t* marks = worker.marks.data();
    uint32_t* for_w = worker.for_w.data();
    uint32_t* closing = worker.closing.data();
    for (size_t j = 0; j < targets.size(); ++j)
      marks[targets[j]] = static_cast<uint8_t>(directions(u, j));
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
        const size_t mark = marks[w];
        closing[found] = kDirections ? static_cast<uint32_t>(edge) : w;
        found += kDirections ? (mark + 1) / 2 : mark;
      }
      uint64_t for_v = 0;
      for (const uint32_t entry : std::span(closing, found)) {
        const uint32_t w = kDirections ? words[entry] : entry;
        for_u += kDirections ? directions_[entry] : 1;
        for_v += kDirections ? marks[w] : 1;
        for_w[w] += directions(u, i);
      }
      add_shared(counts_[targets[i]], for_v);
    }
    add_shared(counts_[u.source], for_u);
    for (const Vertex w : targets) {
      marks[w] = 0;
      add_shared(counts_[w], std::exchange(for_w[w], 0));
    }
  }

  Engine& dag_;
  Rows& rows_;
  uint64_t* counts_;
  std::vector<Worker> workers_;
  Interval chunk_;
  Buffer<uint32_t> words_;
  Buffer<uint8_t> directions_;
};

template <bool kDirections>
VertexState<uint64_t> count_triangles(Engine& dag) {
  VertexState<uint64_t> counts(dag.vertex_array<uint64_t>());
  if (dag.graph().edges == 0) return counts;
  VertexState<uint32_t> degrees(dag.vertex_array<uint32_t>());
  dag.read_out_degrees(degrees);
  share_with_all(dag, degrees);
  const Frontier* owned = dag.ownership() != nullptr ? &dag.ownership()->core() : nullptr;
  dag.with_all_rows(
      true, [&] { TriangleCounter<kDirections>(dag, counts.data()).run(degrees.data(), owned); });
  add_up_at_owners(dag, counts);
  return counts;
}

void require_triangle_memory(Engine& engine, const char* program) {
  engine.require_memory(program, 17 + 5 * engine.workers());
}

}  // namespace

Triangles triangles(Engine& engine) {
  require_triangle_memory(engine, "triangles");
  Triangles result{count_triangles<false>(*orient<uint64_t>(engine))};
  result.total =
      engine.for_each_vertex([](Vertex, uint64_t count) { return count; }, result.counts) / 3;
  return result;
}

VertexState<double> lcc(Engine& engine) {
  require_triangle_memory(engine, "lcc");
  const bool directed = engine.graph().directed;
  const auto dag = directed ? orient<KeyValue>(engine) : orient<uint64_t>(engine);
  const auto counts = directed ? count_triangles<true>(*dag) : count_triangles<false>(*dag);
  VertexState<double> result(engine.vertex_array<double>());
  double* neighbors = result.data();
  dag->any_rows().fetch({0, engine.vertex_count()}, [&](const Row& row) {
    neighbors[row.source] += static_cast<double>(row.targets.size());
    for (const Vertex target : row.targets) ++neighbors[target];
  });
  add_up_at_owners(engine, result);
  engine.for_each_vertex(
      [&](Vertex, double& value, uint64_t count) {
        value = value < 2
                    ? 0
                    : static_cast<double>(directed ? count : 2 * count) / (value * (value - 1));
      },
      result, counts);
  return result;
}

}  // namespace windrow
