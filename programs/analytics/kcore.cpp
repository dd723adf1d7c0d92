// Peeling: for rising k, vertices of degree k leave and their neighbours' degrees fall, never below
// k. What is left of a degree when its vertex leaves is the core number.
#include "windrow/programs/analytics/kcore.h"

#include <optional>

#include "windrow/engine/checkpoint/iterations.h"
#include "windrow/engine/derived/derived_graph.h"
#include "windrow/engine/models/flood.h"
#include "windrow/engine/models/peeling_queue.h"
#include "windrow/programs/analytics/simple_degrees.h"
#include "windrow/programs/registry.h"

namespace windrow {
namespace {

/// Checkpoints have 32 bits for each degree, whatever the run keeps.
template <class Degree>
struct SavedDegrees {
  friend void persist(Archive& archive, SavedDegrees& saved) {
    persist_in_pieces<uint32_t>(
        archive, saved.state.size(),
        [&](Vertex first, std::span<uint32_t> piece) {
          for (uint32_t& degree : piece) degree = saved.state.get(first++);
        },
        [&](Vertex first, std::span<uint32_t> piece) {
          for (const uint32_t degree : piece) saved.state.set(first++, static_cast<Degree>(degree));
        });
  }

  VertexState<Degree>& state;
};

/// A vertex that leaves lowers its neighbours' degrees, and those that come down to `least` leave
/// too. A rank's copy of a border vertex counts down from `kUntouched`.
template <class Degree>
struct Peeling {
  static constexpr bool kOrdered = false;
  static constexpr Degree kUntouched = std::numeric_limits<Degree>::max();

  struct Update {
    bool operator()(Degree& left) const {
      const Degree before = std::exchange(left, left - (left > least ? 1 : 0));
      return (before == least + 1) | (before == kUntouched);
    }

    Degree least;
  } update;

  [[nodiscard]] Degree send(Degree /*source*/, double /*weight*/) const { return {}; }
  bool receive(Degree& left, Degree /*sent*/) const { return update(left); }
  Degree take_out(Degree& copy) const { return kUntouched - std::exchange(copy, kUntouched); }
  bool take_in(Degree& left, Degree lost) const {
    if (left <= update.least) return false;
    left -= std::min<Degree>(lost, left - update.least);
    return left == update.least;
  }
};

/// Core numbers from `enough` on are left too high.
template <class Degree>
VertexState<Degree> peel(Engine& engine, Engine& graph, uint64_t enough) {
  Traversal<Degree> leaving(graph);
  PeelingQueue<Degree> queue(engine);
  auto degrees = graph.vertex_state<Degree>();
  read_simple_degrees(engine, graph, degrees);
  if (degrees.in_memory()) graph.lists().decode();
  Flood<Degree> flood(graph, leaving, degrees);
  SavedDegrees<Degree> saved{degrees};
  int64_t k = -1;
  Iterations steps(engine, "kcore", flood, saved, leaving.frontier, k);
  if (const Ownership* ownership = graph.placement().ownership())
    ownership->for_each_in_border(
        [&](Vertex vertex) { degrees.set(vertex, Peeling<Degree>::kUntouched); });
  for (graph.begin_step("peeling");; steps.next()) {
    if (flood.done()) {
      const auto least = queue.pop_above(k, degrees, leaving.frontier);
      if (!least || std::cmp_greater_equal(*least, enough)) return degrees;
      k = *least;
    }
    flood.step(Peeling<Degree>{{static_cast<Degree>(k)}});
  }
}

template <class Use>
void with_cores(Engine& engine, uint64_t enough, const Use& use) {
  std::optional<GraphView> graph = GraphView::undirected(engine, false);
  const auto write = [&](const auto& cores) {
    graph.reset();
    use(cores);
  };
  on_any_rank(engine, (*graph)->lists().longest_list() >= UINT16_MAX)
      ? write(peel<uint32_t>(engine, **graph, enough))
      : write(peel<uint16_t>(engine, **graph, enough));
}

void run_kcore(ProgramRun& run) {
  with_cores(run.engine(), UINT64_MAX, [&](const auto& cores) { run.write_values(cores); });
}

}  // namespace

Frontier core_members(Engine& engine, uint64_t k) {
  Frontier members = engine.frontier();
  with_cores(engine, k, [&](const auto& cores) {
    engine.for_each_vertex(
        [&](Vertex vertex, uint64_t core) {
          if (core >= k) members.add_shared(vertex);
        },
        cores);
  });
  members.recount();
  return members;
}

BuiltinProgram kcore_program() {
  return {.name = "kcore",
          .summary = "Core numbers",
          .description =
              "The largest k such that the vertex lies in a subgraph whose vertices all have k or "
              "more neighbours there. Direction and self-loops are ignored.",
          .examples = "  windrow run kcore graph -o cores.tsv",
          .columns = {{"core", CellKind::kCount}},
          .memory = {.bytes = sizeof(uint32_t), .paged = true},
          .work = "An undirected copy if the graph is directed, then each adjacency list once",
          .checkpoints = "yes",
          .on_ranks = OnRanks::kDivided,
          .run = run_kcore};
}

}  // namespace windrow
