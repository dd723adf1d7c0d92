// Returns each vertex's level in a directed graph without cycles: the edges of the longest path
// that ends there. Sorting by level gives a topological order.
//
// It peels the graph (Kahn, 1962): a vertex leaves once all its in-neighbours have. If some never
// leave, each of those has an in-neighbour among them, so walking backwards finds a cycle.
#include "windrow/programs/structure/toposort.h"

#include "windrow/base/error.h"
#include "windrow/engine/checkpoint/iterations.h"
#include "windrow/engine/models/flood.h"
#include "windrow/engine/queries/sources.h"
#include "windrow/engine/queries/vertex_sets.h"
#include "windrow/programs/registry.h"

namespace windrow {
namespace {

/// A value has the in-edges that are still to come in its upper half, and the level in its lower.
struct LongestPaths {
  static constexpr bool kOrdered = false;
  static constexpr uint64_t kOneEdge = uint64_t{1} << 32;

  [[nodiscard]] static uint64_t send(uint64_t level, double /*weight*/) { return level + 1; }
  static bool receive(uint64_t& target, uint64_t level) {
    target = std::max(target, round_down(target, kOneEdge) + level) - kOneEdge;
    return target < kOneEdge;
  }
  static bool is_stuck(uint64_t value) { return value >= kOneEdge; }
};

void count_in_edges(Engine& engine, VertexState<uint64_t>& values, Frontier& without) {
  const auto edges = [&](const ShardVisit& at, const EdgeBlock& block) {
    uint64_t* const own = values.window(at).data();
    for (const Vertex target : block.targets) own[target] += LongestPaths::kOneEdge;
  };
  const auto end = [&](const ShardVisit& at) {
    const std::span<uint64_t> own = values.window(at);
    for (Vertex i = 0; i < own.size(); ++i) {
      if (own[i] == 0) without.add_shared(at.targets.begin + i);
    }
    values.close(at);
  };
  engine.begin_step("counting in-edges");
  engine.scan({.begin = [&](const ShardVisit& at) { std::ranges::fill(values.window(at), 0); },
               .edges = edges,
               .end = end,
               .once = true});
  without.recount();
}

/// Replaces each value by an in-neighbour that is stuck, or `kNoVertex`.
void find_stuck_neighbors(Engine& engine, const Frontier& stuck, VertexState<uint64_t>& values) {
  const auto edges = [&](const ShardVisit& at, const EdgeBlock& block) {
    uint64_t* const own = values.window(at).data();
    for (size_t i = 0; i < block.sources.size(); ++i) {
      if (own[block.targets[i]] == kNoVertex && stuck.contains(block.sources[i]))
        own[block.targets[i]] = block.sources[i];
    }
  };
  engine.scan(
      {.begin = [&](const ShardVisit& at) { std::ranges::fill(values.window(at), kNoVertex); },
       .edges = edges,
       .end = [&](const ShardVisit& at) { values.close(at); },
       .once = true});
}

[[noreturn]] void refuse_cycle(Engine& engine, const Frontier& stuck,
                               VertexState<uint64_t>& values) {
  engine.begin_step("finding a cycle");
  find_stuck_neighbors(engine, stuck, values);
  values.resize_cache(engine.memory().grant({Priority::kMain}));
  const auto before = [&](Vertex vertex) { return static_cast<Vertex>(values.get(vertex)); };
  Vertex start = 0;
  while (!stuck.contains(start)) ++start;
  for (Frontier seen = engine.frontier(); !seen.contains(start); start = before(start))
    seen.add(start);

  // The walk is backwards, so the text grows at its front.
  constexpr uint64_t kShownEdges = 10;
  std::string shown = shown_id(engine, start);
  uint64_t length = 0;
  for (Vertex vertex = start; length == 0 || vertex != start; ++length) {
    vertex = before(vertex);
    if (length <= kShownEdges)
      shown.insert(0, (length < kShownEdges ? shown_id(engine, vertex) : "...") + " -> ");
  }
  throw InputError("the graph has a cycle of " + counted(length, "edge", "edges") +
                   ", so it has no topological order: " + shown +
                   "; remove one of its edges, or run scc to find all vertices on cycles");
}

struct PeeledGraph {
  VertexState<uint64_t> values;
  Frontier stuck;
  uint64_t highest;  // Of the values.
};

PeeledGraph peel_levels(Engine& engine, bool saves_checkpoints) {
  Traversal<uint64_t> walk(engine);
  auto values = engine.vertex_state<uint64_t>();
  count_in_edges(engine, values, walk.frontier);
  {
    Flood<uint64_t> flood(engine, walk, values);
    std::optional<Iterations> steps;
    if (saves_checkpoints) steps.emplace(engine, "toposort", flood, values, walk.frontier);
    for (engine.begin_step("peeling"); !flood.done();) {
      flood.step(LongestPaths());
      if (steps) steps->next();
    }
  }
  walk.release(values);
  Frontier stuck = std::move(walk.frontier);
  struct Highest {
    uint64_t value;
    Highest operator+(Highest other) const { return {std::max(value, other.value)}; }
  };
  const Highest highest = engine.for_each_vertex(
      [&](Vertex vertex, uint64_t value) {
        if (LongestPaths::is_stuck(value)) stuck.add_shared(vertex);
        return Highest{value};
      },
      std::as_const(values));
  stuck.recount();
  return {std::move(values), std::move(stuck), highest.value};
}

void run_toposort(ProgramRun& run) {
  Engine& engine = run.engine();
  if (!engine.graph().directed)
    throw InputError("toposort needs a directed graph; shard the edges without " +
                     switch_on("undirected"));
  auto [values, stuck, highest] = peel_levels(engine, true);
  if (!stuck.empty()) refuse_cycle(engine, stuck, values);
  const uint64_t levels = engine.vertex_count() > 0 ? highest + 1 : 0;
  run.summarize(counted(levels, "level", "levels"));
  run.record("levels", levels);
  run.write_values(values);
}

}  // namespace

bool has_cycle(Engine& engine) {
  return engine.graph().self_loops > 0 || !peel_levels(engine, false).stuck.empty();
}

BuiltinProgram toposort_program() {
  return {
      .name = "toposort",
      .summary = "Levels of a topological order, or a cycle",
      .description =
          "The number of edges on the longest path that ends at the vertex, so every edge leads to "
          "a higher level. If the graph has a cycle, the error shows one.",
      .examples = "  windrow run toposort dependencies.csv -o levels.csv",
      .columns = {{"level", CellKind::kCount}},
      .memory = {.bytes = sizeof(uint64_t), .paged = true},
      .work = "One scan, then each adjacency list once",
      .checkpoints = "yes",
      .on_ranks = OnRanks::kRefused,
      .run = run_toposort};
}

}  // namespace windrow
