// Returns the edges of a minimum spanning forest, lightest first.
//
// It is Kruskal's algorithm with a filter (Osipov, Sanders and Singler, 2009). The lightest edges
// are sorted on disk and joined first. Most of the others then lie within one tree, and are never
// sorted.
#include <fmt/core.h>

#include <cmath>

#include "windrow/base/error.h"
#include "windrow/base/sizes.h"
#include "windrow/engine/queries/sources.h"
#include "windrow/programs/analytics/forest.h"
#include "windrow/programs/registry.h"
#include "windrow/storage/sort/sorted_runs.h"

namespace windrow {
namespace {

// An edge is a `KeyValue`: its key sorts as its weight does, and its value has both ends.

constexpr uint64_t kSignBit = uint64_t{1} << 63;

uint64_t key_of_weight(double weight) {
  const auto bits = std::bit_cast<uint64_t>(weight + 0.0);
  return bits < kSignBit ? bits | kSignBit : ~bits;
}
double weight_of_key(uint64_t key) {
  return std::bit_cast<double>(key < kSignBit ? ~key : key ^ kSignBit);
}
std::array<Vertex, 2> ends_of(const KeyValue& edge) {
  return {static_cast<Vertex>(edge.value >> 32), static_cast<Vertex>(edge.value)};
}

/// The edges that are sorted together. They come after those of all earlier rounds, in the order of
/// weight, source and target.
struct KruskalRound {
  Interval sources;
  uint64_t first_key = 0;
  uint64_t last_key = UINT64_MAX;
};

/// A weight below which there are about twice as many edges as vertices.
uint64_t light_weight(Engine& engine) {
  constexpr uint64_t kSampledLists = 1024;
  constexpr size_t kFromEach = 8;
  std::vector<Vertex> vertices;
  for (uint64_t i = 0; i < engine.vertex_count(); i += engine.vertex_count() / kSampledLists + 1)
    vertices.push_back(static_cast<Vertex>(i));
  std::vector<double> weights{engine.graph().weights.most};
  engine.lists(true).visit(0, vertices, [&](const AdjacencyList& list) {
    if (list.last)
      weights.insert(weights.end(), list.weights.begin(), list.piece(0, kFromEach).weights.end());
  });
  std::ranges::sort(weights);
  return key_of_weight(weights[weights.size() * 2 * engine.vertex_count() / engine.graph().edges]);
}

std::vector<KruskalRound> plan_rounds(Engine& engine) {
  const Manifest& graph = engine.graph();
  const Interval all{0, engine.vertex_count()};
  if (graph.edges <= 3 * graph.vertices) return {{all}};
  if (engine.weighted() && graph.weights.least < graph.weights.most) {
    const uint64_t light = light_weight(engine);
    return {{all, 0, light}, {all, light + 1}};
  }
  std::vector<KruskalRound> rounds;
  for (uint64_t first = 0; first < all.end; first = rounds.back().sources.end)
    rounds.push_back({{static_cast<Vertex>(first),
                       static_cast<Vertex>(std::min<uint64_t>(4 * first + 64, all.end))}});
  return rounds;
}

/// Sorts the round's edges that join two trees into runs, which are numbered in the order of their
/// sources.
void sort_candidates(Engine& engine, const KruskalRound& round, Forest forest,
                     SortedRuns<KeyValue>& runs) {
  const uint64_t memory =
      engine.memory().grant({Priority::kMain, std::min(engine.graph().edges * kSortBytes<KeyValue>,
                                                       engine.workers() * 8 * kMiB)});
  std::vector<SortBuffer<KeyValue>> buffers;
  while (buffers.size() < engine.workers())
    buffers.emplace_back(engine.workspace().memory,
                         SortBuffer<KeyValue>::capacity_for(memory / engine.workers()));
  AdjacencyLists& lists = engine.lists(true);
  const bool directed = engine.graph().directed;
  lists.for_each_stretch(round.sources, [&](size_t worker, Interval stretch) {
    const SortBuffer<KeyValue>& buffer = buffers[worker];
    uint64_t ordinal = uint64_t{stretch.begin} << 32;
    size_t count = 0;
    lists.visit(worker, stretch, [&](const AdjacencyList& list) {
      const Vertex tree = forest.root(list.source);
      for (size_t i = 0; i < list.targets.size(); ++i) {
        const uint64_t key = key_of_weight(list.weight(i));
        if (key < round.first_key || key > round.last_key ||
            (!directed && list.targets[i] < list.source) || forest.root(list.targets[i]) == tree)
          continue;
        if (count == buffer.records.size()) runs.add(ordinal++, buffer, std::exchange(count, 0));
        buffer.records[count++] = {uint64_t{list.source} << 32 | list.targets[i], key};
      }
    });
    runs.add(ordinal, buffer, count);
  });
}

/// Appends the edges that it takes to `chosen`.
void join_trees(Engine& engine, SortedRuns<KeyValue>& runs, Forest forest,
                Spill<KeyValue>& chosen) {
  const size_t batch = SortedRuns<KeyValue>::batch_size_for(
      engine.memory().grant({Priority::kMajor}), engine.workers());
  const auto taken = engine.memory().allocate<KeyValue>(batch);
  const auto join = [&](size_t, std::span<const KeyValue> edges) {
    constexpr size_t kLead = 16;
    size_t count = 0;
    for (size_t i = 0; i < edges.size(); ++i) {
      for (const Vertex end : ends_of(edges[std::min(i + 2 * kLead, edges.size() - 1)]))
        forest.prefetch(end);
      for (const Vertex end : ends_of(edges[std::min(i + kLead, edges.size() - 1)]))
        forest.prefetch(forest.parent(end));
      const auto [source, target] = ends_of(edges[i]);
      taken[count] = edges[i];
      count += forest.unite_alone(source, target) ? 1 : 0;
    }
    chosen.append(taken.first(count));
  };
  runs.merge({.workers = engine.workers(), .batch_size = batch, .commit = join});
}

void run_msf(ProgramRun& run) {
  Engine& engine = run.engine();
  if (engine.weighted() && !engine.graph().weights.finite)
    engine.require_nonnegative_weights("msf");
  engine.memory().require("msf", {sizeof(Vertex)});
  Spill<KeyValue> chosen(engine.workspace());
  Forest::roots_after(engine, engine.vertex_count(), [&](Forest forest) {
    for (const KruskalRound& round : plan_rounds(engine)) {
      SortedRuns<KeyValue> runs(engine.workspace());
      engine.begin_step("sorting edges", 0);
      sort_candidates(engine, round, forest, runs);
      engine.begin_step("joining trees", 0);
      join_trees(engine, runs, forest, chosen);
    }
  });
  engine.memory().release();

  const Buffer<KeyValue> buffer(engine.workspace().memory,
                                stream_buffer_size<KeyValue>(engine.workspace().memory));
  long double total = 0;
  chosen.read_pieces(0, chosen.size(), buffer.span(),
                     [&](uint64_t, std::span<const KeyValue> edges) {
                       for (const KeyValue& edge : edges) total += weight_of_key(edge.key);
                     });
  const uint64_t trees = engine.vertex_count() - chosen.size();
  run.summarize(fmt::format("{} in {}, with a total weight of {}",
                            counted(chosen.size(), "edge", "edges"),
                            counted(trees, "tree", "trees"), static_cast<double>(total)));
  run.record("trees", trees);
  run.record("weight", static_cast<double>(total));

  const VertexArray<Vertex> id_indexes = load_id_indexes(engine);
  run.write_rows([&](const ProgramRun::AddRow& add) {
    const auto write = [&](const KeyValue& edge) {
      std::array<uint64_t, 3> row{id_indexes[ends_of(edge)[0]], id_indexes[ends_of(edge)[1]],
                                  std::bit_cast<uint64_t>(weight_of_key(edge.key))};
      if (!engine.graph().directed && row[0] > row[1]) std::swap(row[0], row[1]);
      add(row.data());
    };
    const uint64_t count = std::min(chosen.size(), run.top().value_or(UINT64_MAX));
    for (uint64_t done = 0; done < count; done += buffer.size()) {
      const std::span<KeyValue> edges =
          buffer.first(std::min<uint64_t>(buffer.size(), count - done));
      chosen.read(run.top() ? chosen.size() - done - edges.size() : done, edges);
      if (run.top()) std::ranges::reverse(edges);
      std::ranges::for_each(edges, write);
    }
  });
}

}  // namespace

BuiltinProgram msf_program() {
  return {.name = "msf",
          .summary = "The edges of a minimum spanning forest",
          .description =
              "The edges that connect each component at the least total weight, lightest first. "
              "Direction is ignored, and without weights every edge weighs 1.",
          .examples = "  windrow run msf graph -o forest.csv",
          .result = ResultKind::kRows,
          .columns = {{"source", CellKind::kIdIndex},
                      {"target", CellKind::kIdIndex},
                      {"weight", CellKind::kReal}},
          .memory = {.bytes = sizeof(Vertex)},
          .work = "Each adjacency list twice, and a sort of the lightest edges",
          .on_ranks = OnRanks::kRefused,
          .run = run_msf};
}

}  // namespace windrow
