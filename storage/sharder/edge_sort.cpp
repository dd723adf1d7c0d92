#include "windrow/storage/sharder/edge_sort.h"

#include "windrow/base/parallel.h"
#include "windrow/base/sizes.h"
#include "windrow/storage/sharder/relabel.h"

namespace windrow {
namespace {

/// One thread's buffers for making runs.
template <class Record>
struct RunMaker {
  RunMaker(MemoryBudget& memory, uint64_t bytes)
      : ends(memory,
             std::clamp<uint64_t>(round_down(bytes / 16, kPageSize), kPageSize, 256 * kKiB) /
                 sizeof(Id)),
        weights(memory, ends.size() / 2),
        types(weights.size()),
        run(memory, SortBuffer<Record>::capacity_for(
                        bytes - std::min(bytes, 2 * ends.size() * sizeof(Id)))) {}

  /// Fills `run` with the edges [begin, end), and returns the number of records.
  size_t fill(const EdgeSpill& edges, uint64_t begin, uint64_t end, const IdTable* table,
              bool undirected, EdgeKeys keys) {
    Record* out = run.records.data();
    for (; begin < end; begin += weights.size()) {
      const size_t count = std::min<uint64_t>(weights.size(), end - begin);
      edges.read_ends(begin, ends.first(2 * count));
      if (kHasWeight<Record>) edges.read_weights(begin, weights.first(count));
      if (keys.type_bits > 0) edges.read_types(begin, std::span(types).first(count));
      if (table != nullptr) table->look_up(ends.first(2 * count));
      const Id* pair = ends.data();
      for (size_t i = 0; i < count; ++i, pair += 2) {
        *out++ = edge_record<Record>(keys.key(pair[0], pair[1], types[i]), weights[i]);
        if (undirected && pair[0] != pair[1])
          *out++ = edge_record<Record>(keys.key(pair[1], pair[0], types[i]), weights[i]);
      }
    }
    return static_cast<size_t>(out - run.records.data());
  }

  Buffer<Id> ends;
  Buffer<double> weights;
  std::vector<EdgeType> types;
  SortBuffer<Record> run;
};

/// Calls `add(worker, run, buffer, count)` in parallel. A buffer has room for so many more halves
/// of its run.
template <class Record, class Add>
void make_runs(Workspace& workspace, EdgeSpill& edges, std::unique_ptr<VertexList> vertices,
               const Manifest& graph, const RunShape& shape, size_t spare_halves, const Add& add) {
  const EdgeKeys keys = shape.keys.value_or(EdgeKeys::of(graph));
  const std::optional<IdTable> table =
      load_vertex_table(workspace, *vertices, workspace.memory.grant({Priority::kSole}));
  if (!table) relabel_on_disk(workspace, edges, *vertices);
  vertices.reset();

  workspace.progress->begin("sorting", edges.size(), Progress::Unit::kEdges);
  const uint64_t records_per_edge = graph.directed ? 1 : 2;
  // Twice what the edges take is room to spare, and a small graph then touches little memory.
  const uint64_t memory =
      std::min(workspace.memory.available(),
               2 * std::min(edges.size() * records_per_edge, shape.longest * workspace.threads) *
                       kSortBytes<Record> +
                   16 * kPageSize);
  const size_t workers = workspace.workers_for(memory, 16 * kPageSize);
  std::vector<RunMaker<Record>> makers;
  makers.reserve(workers);
  while (makers.size() < workers) makers.emplace_back(workspace.memory, memory / workers);

  // Equal runs, as many for one worker as for another.
  const uint64_t longest =
      std::min(makers[0].run.records.size() / (2 + spare_halves) * 2, shape.longest) /
      records_per_edge;
  const uint64_t count = round_up(divide_up(edges.size(), longest), workers);
  parallel_for(workers, count, [&](size_t worker, uint64_t run) {
    const uint64_t length = divide_up(edges.size(), count);
    const uint64_t begin = std::min(run * length, edges.size());
    const uint64_t end = std::min(begin + length, edges.size());
    const size_t records =
        makers[worker].fill(edges, begin, end, table ? &*table : nullptr, !graph.directed, keys);
    edges.discard(begin, end - begin);
    add(worker, run, makers[worker].run, records);
    workspace.progress->advance(end - begin);
  });
}

}  // namespace

SortedRuns<uint64_t>::Combine edge_merger(Repeats repeats) {
  if (repeats == Repeats::kKeep) return {};
  return [](std::span<uint64_t> edges) { return add_up_repeats(edges); };
}

SortedRuns<KeyValue>::Combine weight_merger(Repeats repeats, std::atomic<bool>& differed) {
  if (repeats == Repeats::kKeep) return {};
  return [repeats, &differed](std::span<KeyValue> edges) {
    bool differs = false;
    const size_t kept = fold_equal_keys(edges, [&](uint64_t earlier, uint64_t later) {
      differs = differs || earlier != later;
      return std::bit_cast<uint64_t>(
          merged_weight(repeats, std::bit_cast<double>(earlier), std::bit_cast<double>(later)));
    });
    if (differs) differed = true;
    return kept;
  };
}

template <class Record>
void sort_edges(Workspace& workspace, std::unique_ptr<EdgeSpill> edges,
                std::unique_ptr<VertexList> vertices, const Manifest& graph,
                SortedRuns<Record>& runs, const RunShape& shape) {
  make_runs<Record>(workspace, *edges, std::move(vertices), graph, shape, 0,
                    [&](size_t, uint64_t run, const SortBuffer<Record>& buffer, size_t count) {
                      runs.add(shape.first + run, buffer, count);
                    });
}

void sort_edges(Workspace& workspace, std::unique_ptr<EdgeSpill> edges,
                std::unique_ptr<VertexList> vertices, const Manifest& graph, PackedRuns& runs) {
  make_runs<uint64_t>(workspace, *edges, std::move(vertices), graph, {.longest = runs.longest_run},
                      1,
                      [&](size_t worker, uint64_t, const SortBuffer<uint64_t>& buffer,
                          size_t count) { runs.add(worker, buffer.records.span(), count); });
}

template void sort_edges(Workspace&, std::unique_ptr<EdgeSpill>, std::unique_ptr<VertexList>,
                         const Manifest&, SortedRuns<uint64_t>&, const RunShape&);
template void sort_edges(Workspace&, std::unique_ptr<EdgeSpill>, std::unique_ptr<VertexList>,
                         const Manifest&, SortedRuns<KeyValue>&, const RunShape&);

}  // namespace windrow
