#include "windrow/engine/results/vertex_values.h"

#include <mutex>

#include "windrow/engine/distributed/gathered_ids.h"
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

VertexValues with_gathered_ids(Engine& engine, const VertexValues& id_indexes) {
  struct Names {
    VertexSubset used;
    VertexState<Id> ids = {};
  };
  const auto names = std::make_shared<Names>(Names{no_id_indexes(engine)});
  for (Vertex vertex = 0; vertex < engine.vertex_count(); ++vertex) {
    if (engine.placement().owns(vertex))
      names->used.add(static_cast<Vertex>(id_indexes.cell(vertex)));
  }
  const Vertex count = names->used.count();
  const std::unique_ptr<Store> table = gather_ids(engine, names->used);
  // Its cache holds all if they fit.
  names->ids = {engine.workspace(), count, 1};
  names->ids.resize_cache(engine.memory().grant({Priority::kMain, count * sizeof(Id) + kMiB}));
  ColumnReader<uint64_t> column(engine.workspace(), *table, StoreFile::kIds);
  for (Vertex place = 0; place < count; ++place) names->ids.set(place, column.next());
  return {{id_indexes.column.name, CellKind::kId}, [cell = id_indexes.cell, names](Vertex vertex) {
            return names->ids.get(names->used.position(static_cast<Vertex>(cell(vertex))));
          }};
}

}  // namespace

VertexValues with_ids(Engine& engine, const VertexValues& id_indexes) {
  if (engine.placement().is_spread()) return with_gathered_ids(engine, id_indexes);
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

}  // namespace windrow
