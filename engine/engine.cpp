#include "windrow/engine/engine.h"

#include <fmt/core.h>

#include "windrow/base/error.h"
#include "windrow/base/option_names.h"
#include "windrow/base/parallel.h"
#include "windrow/storage/store/column.h"
#include "windrow/storage/store/id_lookup.h"

namespace windrow {
namespace {

template <class Stored, class T>
void read_into(Workspace& workspace, const Store& store, StoreFile which, VertexState<T>& out) {
  if (out.in_memory())
    return read_column<Stored>(workspace, store, which, std::span(out.data(), out.size()));
  ColumnBlocks<Stored> column(workspace, store, which);
  const uint64_t block_size = store.manifest().block_size;
  constexpr uint64_t kBlocksInWrite = 8;
  parallel_ranges(workspace.threads, column.size(), kBlocksInWrite,
                  [&](size_t worker, uint64_t begin, uint64_t end) {
                    std::vector<T> values;
                    for (uint64_t block = begin; block < end; ++block) {
                      const std::span<const Stored> stored = column.block(worker, block, end);
                      values.insert(values.end(), stored.begin(), stored.end());
                    }
                    out.write(static_cast<Vertex>(begin * block_size), values);
                  });
}

}  // namespace

Engine::Engine(Workspace& workspace, const Store& store, EngineOptions options)
    : reader_(std::make_unique<GraphReader>(workspace, store, std::move(options))) {}

Engine::Engine(Engine& origin, std::unique_ptr<Store> store, std::unique_ptr<Halos> halos,
               bool use_weights)
    : reader_(std::make_unique<GraphReader>(origin.reader(), std::move(store), std::move(halos),
                                            use_weights)) {}

Vertex Engine::vertex_named(const std::string& id) const {
  const auto vertex = find_vertex(workspace(), reader_->named_store(), id);
  if (placement().is_divided() ? placement().combine(vertex.has_value(), std::logical_or())
                               : vertex.has_value())
    return vertex.value_or(kNoVertex);
  throw_no_vertex(id);
}

void Engine::require_nonnegative_weights(const std::string& program) const {
  const WeightRange& range = graph().weights;
  if (!weighted() || (range.finite && range.least >= 0)) return;
  throw InputError(
      fmt::format("{} cannot use {}; pass {}, or fix the weights and shard again", program,
                  range.finite ? fmt::format("negative weights, and this graph has {}", range.least)
                               : "the infinite or NaN weights of this graph",
                  switch_on("unweighted")));
}

Frontier Engine::frontier() {
  memory_.make_room(Frontier::cost(vertex_count()));
  return {workspace().memory, vertex_count()};
}

void Engine::begin_step(const std::string& name, uint64_t passes) const {
  workspace().progress->begin(name, passes * graph().arcs() / placement().ranks(),
                              Progress::Unit::kEdges);
}

void Engine::read_ranks(VertexState<Vertex>& out) const { read_id_indexes(*this, out); }

void for_each_interval(const Engine& engine, const std::function<void(const ShardVisit&)>& body) {
  const std::vector<Shard>& shards = engine.graph().shards;
  parallel_for(engine.workers(), shards.size(), [&](size_t worker, uint64_t shard) {
    body({worker, shard, shards[shard].targets});
  });
}

template <class T>
void read_out_degrees(const Engine& engine, VertexState<T>& out) {
  read_into<uint64_t>(engine.workspace(), engine.reader().store(), StoreFile::kDegrees, out);
}

template <class T>
void read_out_weights(const Engine& engine, VertexState<T>& out) {
  if (!engine.weighted()) return read_out_degrees(engine, out);
  read_into<double>(engine.workspace(), engine.reader().store(), StoreFile::kWeightedDegrees, out);
}

template void read_out_degrees(const Engine&, VertexState<uint16_t>&);
template void read_out_degrees(const Engine&, VertexState<uint32_t>&);
template void read_out_degrees(const Engine&, VertexState<uint64_t>&);
template void read_out_weights(const Engine&, VertexState<float>&);
template void read_out_weights(const Engine&, VertexState<double>&);

void read_id_indexes(const Engine& engine, VertexState<Vertex>& out) {
  read_into<uint64_t>(engine.workspace(), engine.reader().named_store(), StoreFile::kIdIndexes,
                      out);
}

void read_ids(const Engine& engine, VertexState<Id>& out) {
  read_into<uint64_t>(engine.workspace(), engine.reader().named_store(), StoreFile::kIds, out);
}

}  // namespace windrow
