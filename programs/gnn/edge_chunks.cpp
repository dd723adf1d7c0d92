#include "windrow/programs/gnn/edge_chunks.h"

#include "windrow/base/sizes.h"
#include "windrow/engine/queries/vertex_tables.h"
#include "windrow/storage/io/spill_streams.h"
#include "windrow/storage/output/edge_export.h"
#include "windrow/storage/store/shard_stream.h"

namespace windrow {
namespace {

struct [[gnu::packed]] ChunkEdge {
  Vertex source;
  Vertex target;
  double weight;
  EdgeType type;
};

/// Sorts the edges into a part's core, between source rows. Returns which of those are the core's.
template <class Record>
VertexSubset sort_edges_of_part(Engine& engine, SortedRuns<Record>& runs, EdgeKeys keys) {
  Workspace& workspace = engine.workspace();
  VertexSubset core(workspace.memory, engine.vertex_count());
  const auto rows = engine.vertex_array<Vertex>();
  Vertex row = 0;
  for (const SourceRow source : source_rows(engine)) {
    if (engine.placement().owns(source.vertex)) core.add(row);
    rows[source.vertex] = row++;
  }
  core.count();
  sort_shard_edges(workspace, engine.reader().store(), rows.span(), keys, runs);
  return core;
}

template <class Record>
std::vector<uint64_t> deal_edges(Engine& engine, std::span<const Vertex> bounds, bool self_loops,
                                 OutputFile& output) {
  Workspace& workspace = engine.workspace();
  const EdgeKeys keys = EdgeKeys::of(engine.graph());
  SortedRuns<Record> runs(workspace);
  std::optional<VertexSubset> core;
  engine.placement().is_spread()
      ? void(core = sort_edges_of_part(engine, runs, keys))
      : sort_edges_by_id(workspace, engine.reader().store(), runs, keys, true);

  std::vector<uint64_t> sizes(bounds.size() - 1);
  SpillStreams chunks(workspace, sizes.size(),
                      workspace.memory.grant({Priority::kMajor, bounds.size() * 256 * kPageSize,
                                              bounds.size() * kPageSize}) /
                          bounds.size());
  const auto add = [&](ChunkEdge edge) {
    if (core && !core->contains(edge.target)) return;  // A loop of the halo.
    if (core) edge.target = core->position(edge.target);
    const size_t chunk = std::ranges::upper_bound(bounds, Vertex{edge.target}) - bounds.begin() - 1;
    chunks.write(chunk, bytes_of(edge));
    ++sizes[chunk];
  };
  Vertex looped = self_loops ? 0 : engine.vertex_count();
  const auto add_loops_below = [&](Vertex end) {
    for (; looped < end; ++looped) add({looped, looped, 1, 0});
  };
  runs.drain([&](std::span<const Record> batch) {
    for (const Record& record : batch) {
      const ChunkEdge edge{keys.source(record), keys.target(record), weight_of(record),
                           keys.type(record)};
      add_loops_below(edge.source + (edge.target > edge.source ? 1 : 0));
      if (!self_loops || edge.source != edge.target) add(edge);
    }
  });
  add_loops_below(engine.vertex_count());

  const Buffer<std::byte> buffer(workspace.memory,
                                 stream_buffer_size<std::byte>(workspace.memory, Priority::kMinor));
  for (size_t chunk = 0; chunk < sizes.size(); ++chunk) {
    for (uint64_t left = chunks.rewind(chunk); left > 0;) {
      const MutableBytes piece = buffer.first(std::min<uint64_t>(left, buffer.size()));
      chunks.read(chunk, piece);
      output.write(piece);
      left -= piece.size();
    }
    chunks.discard(chunk);
  }
  return sizes;
}

}  // namespace

Buffer<SourceRow> source_rows(Engine& engine) {
  const Ownership& ownership = *engine.placement().ownership();
  const VertexArray<Vertex> id_indexes = load_id_indexes(engine);
  const auto is_source = [&](Vertex vertex) {
    return ownership.owns(vertex) || ownership.is_in_halo(vertex);
  };
  size_t count = 0;
  for (Vertex vertex = 0; vertex < id_indexes.size(); ++vertex) count += is_source(vertex) ? 1 : 0;
  auto rows = engine.memory().allocate<SourceRow>(std::exchange(count, 0));
  for (Vertex vertex = 0; vertex < id_indexes.size(); ++vertex) {
    if (is_source(vertex)) rows[count++] = {id_indexes[vertex], vertex};
  }
  std::ranges::sort(rows, {}, &SourceRow::id_index);
  return rows;
}

std::vector<uint64_t> write_edge_chunks(Engine& engine, std::span<const Vertex> bounds,
                                        bool self_loops, OutputFile& output) {
  engine.memory().empty_caches();
  engine.memory().require("grouping the edges", {sizeof(Vertex)}, 2 * bounds.size() * kPageSize);
  return engine.weighted() ? deal_edges<KeyValue>(engine, bounds, self_loops, output)
                           : deal_edges<uint64_t>(engine, bounds, self_loops, output);
}

}  // namespace windrow
