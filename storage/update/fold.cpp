// A batch's ids get their vertices; its steps are sorted behind those that take deleted vertices'
// edges away; and one pass applies them to what the adjacency lists and the earlier changes have of
// each pair.
#include "windrow/storage/update/fold.h"

#include "windrow/base/error.h"
#include "windrow/base/sizes.h"
#include "windrow/base/text.h"
#include "windrow/storage/sharder/edge_sort.h"
#include "windrow/storage/store/adjacency_stream.h"
#include "windrow/storage/store/column_writer.h"
#include "windrow/storage/store/shard_stream.h"
#include "windrow/storage/update/delta_writer.h"
#include "windrow/storage/update/renumbering.h"
#include "windrow/storage/update/stored_pairs.h"

namespace windrow {
namespace {

// The runs of one sort, in the order in which their steps apply.
constexpr uint64_t kFirstMovingRun = uint64_t{1} << 40;
constexpr uint64_t kFirstBatchRun = uint64_t{2} << 40;

constexpr size_t kMostAncestors = 64;

/// Runs whose keys and positions fit one word sort several times faster. That pays while one pass
/// can merge them.
size_t run_length(EdgeKeys keys, uint64_t records) {
  const uint64_t quick = uint64_t{1}
                         << std::clamp(64 - 2 * static_cast<int>(keys.source_shift), 0, 16);
  return quick >= 4096 && records / quick < 1000 ? quick : kLongestRun;
}

/// Adds steps that clear the edges of deleted and moved vertices, and put the latter back under
/// their new numbers. Returns how many edges move.
uint64_t sort_vertex_steps(Workspace& workspace, const Store& store, const Renumbering& numbers,
                           EdgeKeys keys, SortedRuns<KeyValue>& runs) {
  const std::span<const Vertex> affected = numbers.affected();
  if (affected.empty()) return 0;
  const Manifest& graph = store.manifest();
  workspace.progress->begin("finding the edges of deleted vertices", 0, Progress::Unit::kEdges);
  const uint64_t memory = workspace.memory.grant({Priority::kMajor, 16 * kMiB});
  RunFeeder<KeyValue> clearing(workspace, runs, memory);
  RunFeeder<KeyValue> moving(workspace, runs, memory, kFirstMovingRun);
  uint64_t moved = 0;
  const auto take = [&](Vertex source, Vertex target, const EdgeValues& values, size_t edge) {
    clearing.push(
        {static_cast<uint64_t>(Step::kClear), keys.key(source, target, values.type(edge))});
    if (numbers.loses_edges(source) || numbers.loses_edges(target)) return;
    const double weight = values.weight(edge);
    moving.push(edge_record<KeyValue>(
        keys.key(numbers.number_of(source), numbers.number_of(target), values.type(edge)),
        std::isnan(weight) ? NAN : weight));
    moved += graph.directed || source <= target ? 1 : 0;
  };
  const auto any_in = [&](Interval vertices) {
    const auto first = std::ranges::lower_bound(affected, vertices.begin);
    return first != affected.end() && *first < vertices.end;
  };

  Vertex source = numbers.absent;
  bool wanted = false;
  for (AdjacencyStream lists(workspace, store, graph.edge_columns(), any_in); lists.next();) {
    for (size_t i = 0; i < lists.edges().size; ++i) {
      if (std::exchange(source, lists.edges().sources[i]) != lists.edges().sources[i])
        wanted = std::ranges::binary_search(affected, source);
      if (wanted) take(source, lists.edges().targets[i], lists.values(), i);
    }
  }
  std::vector<uint8_t> marks;  // For the shard being read.
  const auto mark_targets = [&](Interval targets) {
    marks.assign(targets.size(), 0);
    for (auto next = std::ranges::lower_bound(affected, targets.begin);
         next != affected.end() && *next < targets.end; ++next)
      marks[*next - targets.begin] = 1;
    return any_in(targets);
  };
  read_shards(workspace, store, mark_targets,
              [&](Interval targets, const EdgeArrays& edges, const EdgeValues& values) {
                for (size_t i = 0; i < edges.size; ++i) {
                  if (marks[edges.targets[i]] != 0 &&
                      !std::ranges::binary_search(affected, edges.sources[i]))
                    take(edges.sources[i], targets.begin + edges.targets[i], values, i);
                }
              });
  clearing.flush();
  moving.flush();
  return moved;
}

void apply_steps(Workspace& workspace, const Store& store, SortedRuns<KeyValue>& runs,
                 EdgeKeys keys, DeltaWriter& writer) {
  workspace.progress->begin("applying", runs.size(), Progress::Unit::kEdges);
  const ListIndexes lists(workspace, store);
  const auto [for_finders, for_batches] =
      workspace.memory.plan({{Priority::kMajor}, {Priority::kMinor}});
  std::deque<StoredPairs> finders;
  while (finders.size() < workspace.workers_for(for_finders, StoredPairs::kCost))
    finders.emplace_back(workspace, lists);
  // Small batches, as the work of one is that of the adjacency lists which it touches.
  runs.merge(
      {finders.size(),
       std::min<size_t>(SortedRuns<KeyValue>::batch_size_for(for_batches, finders.size()), 1 << 15),
       [&](size_t worker, std::span<const KeyValue> steps) { finders[worker].find(steps, keys); },
       [&](size_t worker, std::span<const KeyValue> steps) {
         writer.apply(steps, finders[worker].found());
         workspace.progress->advance(steps.size());
       }});
  writer.finish();
}

/// Adds the touched adjacency lists up anew: a difference would leave rounding behind, where a sink
/// needs 0.
void write_weighted_degrees(Workspace& workspace, const Store& old, const DeltaWriter& changes,
                            StoreBuilder& builder) {
  workspace.progress->begin("adding weights", 0, Progress::Unit::kEdges);
  const auto wanted = [&](Interval sources) {
    return changes.range_in_doubt || changes.touched.any_in(sources);
  };
  const Store changed(builder);
  ColumnReader<double> before(workspace, old, StoreFile::kWeightedDegrees);
  ColumnWriter<double> sums(builder, StoreFile::kWeightedDegrees);
  double sum = 0;
  const auto write_below = [&](uint64_t end) {
    while (sums.size() < end) {
      const auto vertex = static_cast<Vertex>(sums.size());
      const double earlier = vertex < old.manifest().vertices ? before.next() : 0;
      sums.push(wanted({vertex, vertex + 1}) ? sum : earlier);
      sum = 0;
    }
  };
  WeightGauge weights;
  for (AdjacencyStream lists(workspace, changed, std::span(&kWeightColumn, 1), wanted);
       lists.next();) {
    for (size_t i = 0; i < lists.edges().size; ++i) {
      write_below(lists.edges().sources[i]);
      sum += lists.values().weight(i);
      weights.add(lists.values().weight(i));
    }
  }
  write_below(builder.manifest.vertices);
  sums.finish();
  if (changes.range_in_doubt) builder.manifest.weights = weights.range();
}

}  // namespace

void keep_graph(const Store& store, StoreBuilder& builder) {
  const uint64_t generation = builder.manifest.generation;
  builder.manifest = store.manifest();
  builder.manifest.generation = generation;
  builder.manifest.files.erase(StoreFile::kLog);
  for (const auto& [which, summary] : store.manifest().files) {
    if (which != StoreFile::kLog) builder.keep(store, which);
  }
}

ChangeCounts fold(Workspace& workspace, const Store& store, ChangeBatch& batch,
                  StoreBuilder& builder) {
  batch.finish();
  keep_graph(store, builder);
  Manifest& graph = builder.manifest;
  const std::string parent = fingerprint(graph);
  if (!graph.pending) graph.pending = {0, graph.shards, {}, {}};
  const Renumbering numbers(workspace, store, batch, builder);
  graph.fit_shards();

  Manifest sorting = graph;
  sorting.vertices = numbers.absent + uint64_t{1};
  const EdgeKeys keys = EdgeKeys::tight(sorting);
  if (!keys.fit(sorting.vertices))
    throw InputError(counted(graph.vertices, "vertex", "vertices") +
                     " are too many for this graph's edge types; merge types, or split the graph");
  SortedRuns<KeyValue> runs(workspace);
  const uint64_t moved = sort_vertex_steps(workspace, store, numbers, keys, runs);
  const RunShape shape{kFirstBatchRun,
                       run_length(keys, batch.steps->size() * (graph.directed ? 1 : 2)), keys};
  if (batch.steps->size() > 0)
    sort_edges(workspace, std::move(batch.steps), std::move(batch.ids), sorting, runs, shape);

  DeltaWriter writer(workspace, store, keys, numbers.absent, builder);
  apply_steps(workspace, store, runs, keys, writer);
  if (graph.weighted) write_weighted_degrees(workspace, store, writer, builder);

  ChangeCounts counts = writer.counts;
  counts.added_edges -= moved;
  counts.deleted_edges -= moved;
  counts.added_vertices = numbers.added;
  counts.deleted_vertices = numbers.deleted;
  std::vector<std::string>& ancestors = graph.pending->ancestors;
  if (ancestors.size() == kMostAncestors) ancestors.erase(ancestors.begin());
  ancestors.push_back(parent);
  if (counts.deleted_edges + counts.deleted_vertices > 0) ancestors.clear();
  return counts;
}

}  // namespace windrow
