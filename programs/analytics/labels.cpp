#include "windrow/programs/analytics/labels.h"

#include "windrow/base/shared.h"
#include "windrow/base/text.h"
#include "windrow/engine/distributed/gathered_ids.h"
#include "windrow/engine/models/vertex_windows.h"
#include "windrow/storage/store/column.h"

namespace windrow {
namespace {

uint64_t count_groups(Engine& engine, const Labels& labels) {
  VertexSubset used = no_id_indexes(engine);
  engine.for_each_vertex(
      [words = used.words().data()](Vertex, Vertex label) {
        set_shared_bits(words[label / 64], uint64_t{1} << label % 64);
      },
      labels);
  return count_over_ranks(engine, used);
}

}  // namespace

// A root's own entry is free to hold the least id index of its group.
Labels smallest_id_labels(Engine& engine, VertexArray<Vertex> roots) {
  Vertex* const entries = roots.data();
  const auto is_root = engine.memory().allocate<uint64_t>(divide_up(roots.size(), 64));
  parallel_each(
      engine.workers(), is_root.size(),
      [&, entries](uint64_t word) {
        uint64_t bits = 0;
        for (uint64_t vertex = 64 * word; vertex < std::min<uint64_t>(64 * word + 64, roots.size());
             ++vertex)
          bits |= uint64_t{entries[vertex] == vertex} << vertex % 64;
        is_root[word] = bits;
        for (; bits != 0; bits &= bits - 1)
          entries[64 * word + std::countr_zero(bits)] = UINT32_MAX;
      },
      64);
  const auto root_of = [entries, bits = is_root.data()](Vertex vertex) {
    return (bits[vertex / 64] >> vertex % 64 & 1) != 0 ? vertex : entries[vertex];
  };
  ColumnBlocks<uint64_t>(engine.workspace(), engine.reader().named_store(), StoreFile::kIdIndexes)
      .for_each([=](size_t, Vertex vertex, std::span<const uint64_t> id_indexes) {
        for (const uint64_t id_index : id_indexes)
          lower_shared(entries[root_of(vertex++)], static_cast<Vertex>(id_index));
      });
  parallel_each(engine.workers(), roots.size(), [=](Vertex vertex) {
    if (const Vertex root = root_of(vertex); root != vertex) entries[vertex] = entries[root];
  });
  return Labels(std::move(roots));
}

Frontier largest_group(Engine& engine, const Labels& labels) {
  Frontier members = engine.frontier();
  const VertexWindows<Vertex> windows(engine);
  Vertex largest = 0;
  Vertex most = 0;
  for (size_t window = 0; window < windows.size(); ++window) {
    const Vertex first = windows[window].begin;
    const std::span<Vertex> sizes = windows.values(window);
    std::ranges::fill(sizes, 0);
    for_each_interval(engine, [&](const ShardVisit& at) {
      // Runs of one label count at once, or all threads would wait for the same counter.
      const auto own = labels.open(at);
      for (size_t begin = 0, end = 0; begin < own.size(); begin = end) {
        while (end < own.size() && own[end] == own[begin]) ++end;
        if (own[begin] - first < sizes.size()) add_shared(sizes[own[begin] - first], end - begin);
      }
    });
    const auto best = std::ranges::max_element(sizes);
    if (*best > most) largest = first + static_cast<Vertex>(best - sizes.begin());
    most = std::max(most, *best);
  }
  engine.for_each_vertex(
      [&](Vertex vertex, Vertex label) {
        if (label == largest) members.add_shared(vertex);
      },
      labels);
  members.recount();
  return members;
}

void write_groups(ProgramRun& run, Labels labels, const std::string& groups,
                  const std::string& more) {
  Engine& engine = run.engine();
  const uint64_t count = count_groups(engine, labels);
  run.summarize(counted(count, run.columns[0].name, groups) + more);
  run.record(groups, count);
  // Printing looks up the labels' ids a window at a time. Small windows would mean many passes.
  engine.memory().release();
  constexpr uint64_t kMostWindows = 4;
  if (run.looks_up_ids() && labels.in_memory() &&
      engine.memory().spare() < labels.size() * sizeof(Id) / kMostWindows) {
    Labels paged = engine.paged_state<Vertex>(labels.size());
    move_values(engine, labels, paged);
    labels = std::move(paged);
  }
  run.write_values(labels);
}

}  // namespace windrow
