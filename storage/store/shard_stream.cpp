#include "windrow/storage/store/shard_stream.h"

#include <algorithm>

#include "windrow/base/interrupt.h"

namespace windrow {

bool fits_shard(const Manifest& graph, size_t shard, const EdgeArrays& edges) {
  const Interval targets = graph.shards[shard].targets;
  const bool cut_off = targets.end == graph.vertices && graph.vertices < graph.stored_vertices();
  return edges.last_source() < graph.vertices && (!cut_off || targets_below(edges, targets.size()));
}

void read_shards(Workspace& workspace, const Store& store,
                 const std::function<bool(Interval)>& wants, const ShardBlockVisitor& visit) {
  const Manifest& graph = store.manifest();
  BlockStream blocks(workspace, store.file(StoreFile::kShards));
  EdgeValueStream values(workspace, store, graph.edge_columns(), &EdgeColumn::shards);
  const auto edges = std::make_unique<EdgeArrays>();
  std::optional<ChangeList> list;
  std::optional<ChangeCursor> changes;
  if (graph.pending)
    changes.emplace(workspace, list.emplace(workspace, store, StoreFile::kShardChanges));
  EdgeMerger merger(graph.edge_columns());

  for (size_t i = 0; i < graph.shards.size(); ++i) {
    check_interrupt();
    const Shard& shard = graph.shards[i];
    const bool wanted = !wants || wants(shard.targets);
    const bool merges = wanted && changes && changes->seek_shard(i);
    const auto visit_merged = [&] {
      if (!fits_shard(graph, i, merger.edges())) list->throw_mismatch();
      visit(shard.targets, merger.edges(), merger.values());
    };
    merger.begin(shard.targets.begin, shard.targets.size());
    for (uint64_t done = 0; done < shard.edges; done += graph.block_size) {
      blocks.advance();
      if (!wanted) {
        values.skip();
        continue;
      }
      blocks.load();
      const BlockEntry& entry = blocks.location().entry;
      if (!decode_shard_block(blocks.content(), entry.first, entry.last,
                              graph.stored_shards()[i].targets.size(), *edges) ||
          edges->size != std::min(shard.edges - done, graph.block_size) ||
          (!merges && !fits_shard(graph, i, *edges))) {
        blocks.throw_malformed();
      }
      values.next(edges->size);
      if (merges) {
        for (merger.feed(*edges, values); merger.fill(*changes);) visit_merged();
      } else {
        visit(shard.targets, *edges, values);
      }
    }
    if (!merges) continue;
    for (merger.feed_end(); merger.fill(*changes);) visit_merged();
    if (merger.edges().size > 0) visit_merged();
  }
}

template <class Record>
void sort_shard_edges(Workspace& workspace, const Store& store, std::span<const Vertex> numbers,
                      EdgeKeys keys, SortedRuns<Record>& runs) {
  const uint64_t ample = (store.manifest().arcs() + kBlockSize) * kSortBytes<Record>;
  RunFeeder<Record> feeder(workspace, runs, workspace.memory.grant({Priority::kMain, ample}));
  read_shards(workspace, store, {},
              [&](Interval targets, const EdgeArrays& edges, const EdgeValues& values) {
                for (size_t i = 0; i < edges.size; ++i) {
                  const Vertex source = numbers[edges.sources[i]];
                  const Vertex target = numbers[targets.begin + edges.targets[i]];
                  feeder.push(edge_record<Record>(keys.key(source, target, values.type(i)),
                                                  values.weight(i)));
                }
              });
  feeder.flush();
}

template void sort_shard_edges(Workspace&, const Store&, std::span<const Vertex>, EdgeKeys,
                               SortedRuns<uint64_t>&);
template void sort_shard_edges(Workspace&, const Store&, std::span<const Vertex>, EdgeKeys,
                               SortedRuns<KeyValue>&);

}  // namespace windrow
