#include "windrow/engine/queries/vertex_sets.h"

#include "windrow/base/text.h"
#include "windrow/engine/queries/sources.h"
#include "windrow/storage/sort/records.h"
#include "windrow/storage/store/id_lookup.h"

namespace windrow {
namespace {

void add_vertices_of(Engine& engine, const Frontier& id_indexes, Frontier& vertices) {
  const Store& store = engine.reader().named_store();
  const uint64_t block_size = store.manifest().block_size;
  ColumnBlocks<uint64_t> column(engine.workspace(), store, StoreFile::kVertices);
  parallel_ranges(
      engine.workers(), column.size(), ColumnBlocks<uint64_t>::kBlocksInTask,
      [&](size_t worker, uint64_t begin, uint64_t end) {
        Frontier::Adder adder(vertices);
        for (uint64_t block = begin; block < end; ++block) {
          const auto first = static_cast<Vertex>(block * block_size);
          const auto size =
              static_cast<Vertex>(std::min<uint64_t>(block_size, engine.vertex_count() - first));
          if (!id_indexes.any_in({first, first + size})) continue;
          const std::span<const uint64_t> found = column.block(worker, block, block + 1);
          for (Vertex i = 0; i < size; ++i) {
            if (id_indexes.contains(first + i)) adder.add(static_cast<Vertex>(found[i]));
          }
        }
      });
}

}  // namespace

void add_vertices_at(Engine& engine, std::span<const int64_t> id_indexes, Frontier& vertices) {
  Frontier wanted = engine.frontier();
  for (const int64_t id_index : id_indexes) wanted.add(checked_id_index(engine, id_index));
  add_vertices_of(engine, wanted, vertices);
}

void add_listed_vertices(Engine& engine, const SideFile& file, Frontier& vertices) {
  Frontier wanted = engine.frontier();
  engine.memory().empty_caches();
  read_side_file(engine.workspace(), engine.reader().named_store(), file, 1,
                 [&](std::span<const Vertex> id_indexes, auto) {
                   for (const Vertex id_index : id_indexes) wanted.add(id_index);
                 });
  add_vertices_of(engine, wanted, vertices);
}

void to_id_indexes(Engine& engine, std::span<Vertex> vertices) {
  const Store& store = engine.reader().named_store();
  const uint64_t block_size = store.manifest().block_size;
  std::vector<uint64_t> order(vertices.size());
  for (size_t i = 0; i < order.size(); ++i) order[i] = uint64_t{vertices[i]} << 32 | i;
  sort_records(order, {});
  ColumnBlocks<uint64_t> column(engine.workspace(), store, StoreFile::kIdIndexes);
  std::span<const uint64_t> found;
  uint64_t loaded = UINT64_MAX;
  for (const uint64_t entry : order) {
    const uint64_t block = (entry >> 32) / block_size;
    if (std::exchange(loaded, block) != block) found = column.block(0, block, block + 1);
    vertices[static_cast<uint32_t>(entry)] = static_cast<Vertex>(found[(entry >> 32) % block_size]);
  }
}

std::string shown_id(Engine& engine, Vertex vertex) {
  to_id_indexes(engine, {&vertex, 1});
  const Store& store = engine.reader().named_store();
  const std::string id = id_at(engine.workspace(), store, vertex);
  return store.manifest().id_type == IdType::kText ? excerpt(id) : id;
}

void VertexLottery::draw(uint64_t count, Frontier& vertices) {
  const Vertex all = engine_.vertex_count();
  Frontier fresh = engine_.frontier();
  const bool takes_rest = count >= all - drawn_.size();
  for (Vertex next = 0; fresh.size() < count && !drawn_.full(); ++next) {
    const auto id_index = takes_rest ? next : static_cast<Vertex>(random_.below(all));
    if (drawn_.contains(id_index)) continue;
    drawn_.add(id_index);
    fresh.add(id_index);
  }
  add_vertices_of(engine_, fresh, vertices);
}

}  // namespace windrow
