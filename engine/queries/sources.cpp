#include "windrow/engine/queries/sources.h"

#include <fmt/core.h>

#include <cmath>
#include <mutex>

#include "windrow/base/error.h"
#include "windrow/base/option_names.h"
#include "windrow/base/text.h"
#include "windrow/storage/store/column.h"

namespace windrow {
namespace {

Sources sources_in(const std::shared_ptr<Spill<Vertex>>& spill) {
  return {spill->size(),
          [spill](uint64_t first, std::span<Vertex> into) { spill->read(first, into); }};
}

template <class Stored, class T>
VertexArray<T> load_vertex_column(Engine& engine, const Store& store, StoreFile which) {
  auto values = engine.vertex_array<T>();
  read_column<Stored>(engine.workspace(), store, which, values.span());
  return values;
}

}  // namespace

Sources Sources::of(std::vector<Vertex> vertices) {
  const uint64_t size = vertices.size();
  return {size, [held = std::move(vertices)](uint64_t first, std::span<Vertex> into) {
            std::copy_n(held.data() + first, into.size(), into.data());
          }};
}

Sources Sources::all(Engine& engine) {
  const auto spill = std::make_shared<Spill<Vertex>>(engine.workspace());
  ColumnReader<uint64_t> column(engine.workspace(), engine.reader().named_store(),
                                StoreFile::kVertices);
  for (auto block = column.next_block(); !block.empty(); block = column.next_block())
    spill->append(std::vector<Vertex>(block.begin(), block.end()));
  return sources_in(spill);
}

Sources Sources::at(Engine& engine, std::span<const int64_t> id_indexes) {
  const auto table = load_vertices(engine);
  std::vector<Vertex> vertices(id_indexes.size());
  std::ranges::transform(id_indexes, vertices.begin(), [&](int64_t id_index) {
    return table[checked_id_index(engine, id_index)];
  });
  return of(std::move(vertices));
}

Sources Sources::listed(Engine& engine, const SideFile& file) {
  engine.memory().require("reading a list of vertices", {sizeof(Vertex) + sizeof(Id)});
  const auto spill = std::make_shared<Spill<Vertex>>(engine.workspace());
  const auto vertices = load_vertices(engine);
  read_side_file(engine.workspace(), engine.reader().named_store(), file, 1,
                 [&](std::span<const Vertex> id_indexes, auto) {
                   std::vector<Vertex> batch;
                   for (const Vertex id_index : id_indexes) batch.push_back(vertices[id_index]);
                   spill->append(batch);
                 });
  return sources_in(spill);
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

VertexArray<Vertex> load_id_indexes(Engine& engine) {
  return load_vertex_column<uint64_t, Vertex>(engine, engine.reader().named_store(),
                                              StoreFile::kIdIndexes);
}

VertexArray<Vertex> load_vertices(Engine& engine) {
  return load_vertex_column<uint64_t, Vertex>(engine, engine.reader().named_store(),
                                              StoreFile::kVertices);
}

VertexArray<uint32_t> load_degrees(Engine& engine) {
  return load_vertex_column<uint64_t, uint32_t>(engine, engine.reader().store(),
                                                StoreFile::kDegrees);
}

void OutWeights::count_edges(Engine& engine, std::span<const double> sums) {
  degrees_ = engine.vertex_array<uint16_t>();
  std::mutex mutex;
  ColumnBlocks<uint64_t>(engine.workspace(), engine.reader().store(), StoreFile::kDegrees)
      .for_each([&](size_t, Vertex vertex, std::span<const uint64_t> degrees) {
        for (uint64_t degree : degrees) {
          if (!sums.empty() && sums[vertex] == 0) degree = 0;
          if (degree >= UINT16_MAX) {
            const std::lock_guard lock(mutex);
            hub_degrees_[vertex] = degree;
          }
          degrees_[vertex++] = static_cast<uint16_t>(std::min<uint64_t>(degree, UINT16_MAX));
        }
      });
}

OutWeights OutWeights::as_degrees(Engine& engine) const {
  OutWeights degrees;
  degrees.count_edges(engine, sums_.span());
  return degrees;
}

OutWeights::OutWeights(Engine& engine, const std::string& program) {
  engine.require_nonnegative_weights(program);
  if (!engine.weighted()) {
    count_edges(engine, {});
    return;
  }
  sums_ = load_vertex_column<double, double>(engine, engine.reader().store(),
                                             StoreFile::kWeightedDegrees);
  if (!std::all_of(sums_.begin(), sums_.end(),
                   [](double sum) { return sum == 0 || std::isnormal(sum); }))
    throw InputError("the weights are too large or too small for the sums of " + program +
                     "; rescale them, or pass " + switch_on("unweighted"));
}

}  // namespace windrow
