#include "windrow/engine/models/tiles.h"

#include "windrow/base/parallel.h"

namespace windrow {

void TiledScan::run(Engine& engine) const {
  const std::vector<Shard>& shards = engine.graph().shards;
  for (size_t first = 0, last = 0; first < shards.size(); first = last) {
    while (last < shards.size() && shards[last].targets.end - shards[first].targets.begin <= group)
      ++last;
    run_group(engine, first, last);
  }
}

void TiledScan::run_whole(Engine& engine) const {
  const auto place = [&](const ShardVisit& at) {
    return at.worker * engine.reader().widest_interval();
  };
  Scan whole = scan;
  whole.begin = [&](const ShardVisit& at) { begin(at, place(at)); };
  whole.edges = [&](const ShardVisit& at, const EdgeBlock& block) { edges(at, place(at), block); };
  whole.end = [&](const ShardVisit& at) {
    if (leave) leave(at, place(at));
    end(at, place(at));
  };
  load({0, engine.vertex_count()});
  engine.scan(whole);
}

void TiledScan::run_group(Engine& engine, size_t first, size_t end_shard) const {
  const std::vector<Shard>& shards = engine.graph().shards;
  const auto place = [&](const ShardVisit& at) {
    return at.targets.begin - shards[first].targets.begin;
  };
  Scan tile = scan;
  tile.wants_shard = [&](size_t shard) {
    return shard >= first && shard < end_shard && (!scan.wants_shard || scan.wants_shard(shard));
  };
  std::vector<size_t> wanted;
  for (size_t shard = first; shard < end_shard; ++shard) {
    if (tile.wants_shard(shard)) wanted.push_back(shard);
  }
  const auto for_each_shard = [&](const Visit& visit) {
    parallel_for(engine.workers(), wanted.size(), [&](size_t worker, uint64_t i) {
      const ShardVisit at{worker, wanted[i], shards[wanted[i]].targets};
      visit(at, place(at));
    });
  };

  Interval loaded;
  tile.wants_sources = [&](Interval sources) {
    sources = {std::max(sources.begin, loaded.begin), std::min(sources.end, loaded.end)};
    return sources.begin < sources.end && (!scan.wants_sources || scan.wants_sources(sources));
  };
  tile.edges = [&](const ShardVisit& at, const EdgeBlock& block) {
    const EdgeBlock inside = block.from(loaded);
    if (!inside.sources.empty()) edges(at, place(at), inside);
  };
  if (leave) tile.end = [&](const ShardVisit& at) { leave(at, place(at)); };
  for_each_shard(begin);
  while (loaded.end < engine.vertex_count() && !wanted.empty()) {
    loaded = {loaded.end,
              static_cast<Vertex>(std::min<uint64_t>(loaded.end + window, engine.vertex_count()))};
    if (!tile.wants_sources(loaded)) continue;
    load(loaded);
    engine.scan(tile);
  }
  for_each_shard(end);
}

}  // namespace windrow
