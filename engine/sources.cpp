#include "windrow/engine/sources.h"

#include <cmath>

#include "windrow/base/error.h"
#include "windrow/storage/store/column.h"

namespace windrow {
namespace {

Sources sources_in(const std::shared_ptr<Spill<Vertex>>& spill) {
  return {spill->size(),
          [spill](uint64_t first, std::span<Vertex> into) { spill->read(first, into); }};
}

template <class Stored, class T>
VertexArray<T> load_vertex_column(Engine& engine, const Store& store, Part part) {
  auto values = engine.vertex_array<T>();
  read_column<Stored>(engine.workspace(), store, part, values.span());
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
  ColumnReader<uint64_t> column(engine.workspace(), engine.named_store(), Part::kVertices);
  for (auto block = column.next_block(); !block.empty(); block = column.next_block())
    spill->append(std::vector<Vertex>(block.begin(), block.end()));
  return sources_in(spill);
}

Sources Sources::listed(Engine& engine, const SideFile& file) {
  engine.require_memory("reading a list of vertices", sizeof(Vertex) + sizeof(Id));
  const auto spill = std::make_shared<Spill<Vertex>>(engine.workspace());
  const auto vertices = load_vertices(engine);
  read_side_file(engine.workspace(), engine.named_store(), file, 1,
                 [&](std::span<const Vertex> ranks, auto) {
                   std::vector<Vertex> batch;
                   for (const Vertex rank : ranks) batch.push_back(vertices[rank]);
                   spill->append(batch);
                 });
  return sources_in(spill);
}

std::vector<Vertex> Sources::slice(uint64_t first, uint64_t most) const {
  std::vector<Vertex> vertices(std::min(most, size - first));
  read(first, vertices);
  return vertices;
}

VertexArray<Vertex> load_ranks(Engine& engine) {
  return load_vertex_column<uint64_t, Vertex>(engine, engine.named_store(), Part::kRanks);
}

VertexArray<Vertex> load_vertices(Engine& engine) {
  return load_vertex_column<uint64_t, Vertex>(engine, engine.named_store(), Part::kVertices);
}

VertexArray<uint32_t> load_degrees(Engine& engine) {
  return load_vertex_column<uint64_t, uint32_t>(engine, engine.store(), Part::kDegrees);
}

OutWeights::OutWeights(Engine& engine, const std::string& program) {
  engine.require_nonnegative_weights(program);
  if (!engine.weighted()) {
    degrees_ = engine.vertex_array<uint16_t>();
    ColumnReader<uint64_t> column(engine.workspace(), engine.store(), Part::kDegrees);
    for (Vertex vertex = 0; vertex < degrees_.size(); ++vertex) {
      const uint64_t degree = column.next();
      degrees_[vertex] = static_cast<uint16_t>(std::min<uint64_t>(degree, UINT16_MAX));
      if (degree >= UINT16_MAX) hub_degrees_[vertex] = degree;
    }
    return;
  }
  sums_ = load_vertex_column<double, double>(engine, engine.store(), Part::kWeightedDegrees);
  if (!std::all_of(sums_.begin(), sums_.end(),
                   [](double sum) { return sum == 0 || std::isnormal(sum); }))
    throw InputError("the weights are too large or too small for the sums of " + program +
                     "; rescale them, or pass --unweighted");
}

}  // namespace windrow
