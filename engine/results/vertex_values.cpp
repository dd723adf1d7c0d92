#include "windrow/engine/results/vertex_values.h"

#include <mutex>

#include "windrow/engine/models/vertex_windows.h"
#include "windrow/network/streams.h"
#include "windrow/storage/store/column.h"

namespace windrow {

namespace {

/// Gives each vertex the id at its id index, with a window of the ids in memory at a time.
void look_up_ids(Engine& engine, const VertexValues& id_indexes, VertexState<Id>& ids) {
  ColumnBlocks<uint64_t> column(engine.workspace(), engine.reader().named_store(), StoreFile::kIds);
  const VertexWindows<Id> windows(engine);
  std::mutex mutex;
  for (size_t i = 0; i < windows.size(); ++i) {
    const Interval window = windows[i];
    Id* const table = windows.values(i).data();
    column.for_each(
        [&](size_t, uint64_t first, std::span<const uint64_t> block) {
          std::ranges::copy(block, table + (first - window.begin));
        },
        window);
    for_each_interval(engine, [&](const ShardVisit& at) {
      const std::span<Id> found = i == 0 ? ids.window(at) : ids.open(at);
      std::unique_lock lock(mutex, std::defer_lock);
      if (!id_indexes.thread_safe) lock.lock();
      for (Vertex place = 0; place < found.size(); ++place) {
        const auto id_index = static_cast<Vertex>(id_indexes.cell(at.targets.begin + place));
        if (window.contains(id_index)) found[place] = table[id_index - window.begin];
      }
      lock = {};
      ids.close(at);
    });
  }
}

}  // namespace

VertexValues with_ids(Engine& engine, const VertexValues& id_indexes) {
  const TableColumn column{id_indexes.column.name, CellKind::kId};
  const auto ids = std::make_shared<VertexState<Id>>(engine.vertex_state<Id>());
  if (!ids->in_memory()) {
    look_up_ids(engine, id_indexes, *ids);
    return {column, [ids](Vertex vertex) { return ids->get(vertex); }, false};
  }
  read_ids(engine, *ids);
  return {column,
          [cell = id_indexes.cell, ids](Vertex vertex) { return ids->data()[cell(vertex)]; },
          id_indexes.thread_safe};
}

static VertexValues collect_column(Engine& engine, const VertexValues& own) {
  Cluster& cluster = *engine.placement().cluster();
  const Ownership& ownership = *engine.placement().ownership();
  cluster.barrier();
  if (!engine.placement().is_first_rank()) {
    OutStream stream(cluster, 0);
    for (Vertex vertex = 0; vertex < engine.vertex_count(); ++vertex) {
      if (ownership.owns(vertex)) stream.put(own.cell(vertex));
    }
    stream.flush();
    return {};
  }
  const auto cells = std::make_shared<VertexState<uint64_t>>(engine.vertex_state<uint64_t>());
  auto streams = streams_of<InStream>(cluster);
  for (Vertex vertex = 0; vertex < engine.vertex_count(); ++vertex)
    cells->set(vertex, ownership.owns(vertex) ? own.cell(vertex)
                                              : streams[ownership.owner(vertex)].get<uint64_t>());
  return {own.column, [cells](Vertex vertex) { return cells->get(vertex); }, cells->in_memory()};
}

VertexValues collect_at_first_rank(Engine& engine, const VertexValues& own) {
  if (!engine.placement().is_spread()) return own;
  VertexValues all = collect_column(engine, own);
  for (const VertexValues& other : own.beside) all.beside.push_back(collect_column(engine, other));
  return all;
}

}  // namespace windrow
