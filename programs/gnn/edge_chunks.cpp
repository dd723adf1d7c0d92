#include "windrow/programs/gnn/edge_chunks.h"

#include "windrow/base/sizes.h"
#include "windrow/storage/io/spill_streams.h"
#include "windrow/storage/output/edge_export.h"

namespace windrow {
namespace {

struct [[gnu::packed]] ChunkEdge {
  Vertex source;
  Vertex target;
  double weight;
  EdgeType type;
};

template <class Record>
std::vector<uint64_t> deal_edges(Engine& engine, std::span<const Vertex> bounds, bool self_loops,
                                 OutputFile& output) {
  Workspace& workspace = engine.workspace();
  const EdgeKeys keys = EdgeKeys::of(engine.graph());
  SortedRuns<Record> runs(workspace);
  sort_edges_by_id(workspace, engine.reader().store(), runs, keys, true);

  std::vector<uint64_t> sizes(bounds.size() - 1);
  SpillStreams chunks(workspace, sizes.size(),
                      workspace.memory.grant({Priority::kMajor, bounds.size() * 256 * kPageSize,
                                              bounds.size() * kPageSize}) /
                          bounds.size());
  const auto add = [&](const ChunkEdge& edge) {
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

std::vector<uint64_t> write_edge_chunks(Engine& engine, std::span<const Vertex> bounds,
                                        bool self_loops, OutputFile& output) {
  engine.memory().empty_caches();
  engine.memory().require("grouping the edges", {sizeof(Vertex)}, 2 * bounds.size() * kPageSize);
  return engine.weighted() ? deal_edges<KeyValue>(engine, bounds, self_loops, output)
                           : deal_edges<uint64_t>(engine, bounds, self_loops, output);
}

}  // namespace windrow
