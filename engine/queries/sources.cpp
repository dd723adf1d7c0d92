#include "windrow/engine/queries/sources.h"

#include <fmt/core.h>

#include <numeric>

#include "windrow/base/error.h"
#include "windrow/base/text.h"
#include "windrow/storage/store/column.h"
#include "windrow/storage/store/id_lookup.h"

namespace windrow {
namespace {

Sources sources_in(const std::shared_ptr<Spill<Vertex>>& spill) {
  return {spill->size(),
          [spill](uint64_t first, std::span<Vertex> into) { spill->read(first, into); }};
}

Sources all_in_directory(Engine& engine) {
  return {engine.vertex_count(), [&engine](uint64_t first, std::span<Vertex> into) {
            std::iota(into.begin(), into.end(), first);
            VertexTable::vertices(engine).translate(into);
          }};
}

}  // namespace

Sources Sources::of(std::vector<Vertex> vertices) {
  const uint64_t size = vertices.size();
  return {size, [held = std::move(vertices)](uint64_t first, std::span<Vertex> into) {
            std::copy_n(held.data() + first, into.size(), into.data());
          }};
}

Sources Sources::all(Engine& engine) {
  if (engine.placement().directory() != nullptr) return all_in_directory(engine);
  const auto spill = std::make_shared<Spill<Vertex>>(engine.workspace());
  read_vertices_by_id(engine, [&](std::span<const Vertex> batch) { spill->append(batch); });
  return sources_in(spill);
}

Sources Sources::at(Engine& engine, std::span<const int64_t> id_indexes) {
  std::vector<Vertex> vertices(id_indexes.size());
  std::ranges::transform(id_indexes, vertices.begin(),
                         [&](int64_t id_index) { return checked_id_index(engine, id_index); });
  VertexTable::vertices(engine).translate(vertices);
  return of(std::move(vertices));
}

Sources Sources::named(Engine& engine, const Store& ids, std::span<const std::string> names) {
  std::vector<Vertex> vertices;
  for (const std::string& name : names) {
    const auto found = find_vertex(engine.workspace(), ids, name);
    if (!found) throw_no_vertex(name);
    vertices.push_back(*found);
  }
  // In gathered ids, an id's vertex is its id index.
  if (engine.placement().directory() != nullptr) VertexTable::vertices(engine).translate(vertices);
  return of(std::move(vertices));
}

Sources Sources::listed(Engine& engine, const Store& ids, const SideFile& file) {
  const auto spill = std::make_shared<Spill<Vertex>>(engine.workspace());
  read_listed_vertices(engine, ids, file,
                       [&](std::span<const Vertex> vertices, auto) { spill->append(vertices); });
  return sources_in(spill);
}

void read_vertices_by_id(Engine& engine,
                         const std::function<void(std::span<const Vertex>)>& visit) {
  if (engine.placement().directory() != nullptr) {
    const Sources all = all_in_directory(engine);
    for (uint64_t first = 0; first < all.size; first += kBlockSize)
      visit(all.slice(first, kBlockSize));
    return;
  }
  ColumnReader<uint64_t> column(engine.workspace(), engine.reader().named_store(),
                                StoreFile::kVertices);
  for (auto block = column.next_block(); !block.empty(); block = column.next_block())
    visit(std::vector<Vertex>(block.begin(), block.end()));
}

void read_listed_vertices(
    Engine& engine, const Store& ids, const SideFile& file,
    const std::function<void(std::span<const Vertex>, std::span<const double>)>& visit) {
  require_tables(engine, "reading a list of vertices", {sizeof(Vertex) + sizeof(Id)});
  const auto vertices = VertexTable::vertices(engine);
  read_side_file(engine.workspace(), ids, file, 1,
                 [&](std::span<const Vertex> id_indexes, std::span<const double> weights) {
                   std::vector<Vertex> batch(id_indexes.begin(), id_indexes.end());
                   vertices.translate(batch);
                   visit(batch, weights);
                 });
}

std::vector<Vertex> Sources::slice(uint64_t first, uint64_t most) const {
  std::vector<Vertex> vertices(std::min(most, size - first));
  read(first, vertices);
  return vertices;
}

Vertex checked_id_index(const Engine& engine, int64_t id_index) {
  if (id_index >= 0 && id_index < engine.whole_vertex_count()) return static_cast<Vertex>(id_index);
  throw InputError(fmt::format("the graph has no vertex {}; its {} count from 0", id_index,
                               counted(engine.whole_vertex_count(), "row", "rows")));
}

Vertex vertex_at(Engine& engine, int64_t id_index) {
  const Vertex wanted = checked_id_index(engine, id_index);
  const Store& store = engine.reader().named_store();
  const uint64_t block_size = store.manifest().block_size;
  ColumnReader<uint64_t> vertices(engine.workspace(), store, StoreFile::kVertices);
  for (uint64_t block = wanted / block_size; block > 0; --block) vertices.skip_block();
  return static_cast<Vertex>(vertices.next_block()[wanted % block_size]);
}

}  // namespace windrow
