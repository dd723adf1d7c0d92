#include "windrow/bench/profile.h"

#include <bit>

#include "windrow/base/interrupt.h"
#include "windrow/storage/store/column.h"
#include "windrow/storage/store/shard_stream.h"
#include "windrow/storage/store/text_ids.h"

namespace windrow {
namespace {

constexpr size_t kMostBands = 48;
constexpr size_t kHubs = 10;

void count_out_degrees(Workspace& workspace, const Store& store, GraphProfile& profile) {
  ColumnReader<uint64_t> degrees(workspace, store, StoreFile::kDegrees);
  ColumnReader<uint64_t> id_indexes(workspace, store, StoreFile::kIdIndexes);
  std::vector<std::pair<uint64_t, uint64_t>> top;  // The complement of a degree, and an id index.
  for (uint64_t vertex = 0; vertex < store.manifest().vertices; ++vertex) {
    if (vertex % kBlockSize == 0) check_interrupt();
    const std::pair entry{~degrees.next(), id_indexes.next()};
    ++profile.out_degrees[std::bit_width(~entry.first)];
    if (top.size() == kHubs && entry > top.back()) continue;
    top.insert(std::ranges::upper_bound(top, entry), entry);
    top.resize(std::min(top.size(), kHubs));
  }
  const IdType type = store.manifest().id_type;
  ColumnReader<uint64_t> ids(workspace, store, StoreFile::kIds);
  for (const auto& [complement, id_index] : top) {
    ids.rewind();
    for (uint64_t block = id_index / store.manifest().block_size; block > 0; --block)
      ids.skip_block();
    const Id id = ids.next_block()[id_index % store.manifest().block_size];
    profile.hubs.push_back({type == IdType::kText
                                ? std::string(TextIds(workspace, store, 0).text_of(id))
                                : id_text(id, type),
                            ~complement});
  }
}

void count_edges(Workspace& workspace, const Store& store, GraphProfile& profile) {
  const std::vector<Shard>& shards = store.manifest().shards;
  const size_t bands = std::min(shards.size(), kMostBands);
  std::vector<Vertex> ends;
  for (size_t band = 1; band <= bands; ++band)
    ends.push_back(
        shards[profile.band_ends.emplace_back(band * shards.size() / bands) - 1].targets.end);
  profile.edges.assign(bands, std::vector<uint64_t>(bands));
  const auto band_of = [&](Vertex vertex) {
    return static_cast<size_t>(std::ranges::upper_bound(ends, vertex) - ends.begin());
  };

  std::vector<uint64_t> degrees;
  const auto next_shard = [&](Interval targets) {
    for (const uint64_t degree : degrees) ++profile.in_degrees[std::bit_width(degree)];
    degrees.assign(targets.size(), 0);
    return true;
  };
  workspace.progress->begin("counting edges", store.manifest().arcs(), Progress::Unit::kEdges);
  read_shards(workspace, store, next_shard,
              [&](Interval targets, const EdgeArrays& edges, const EdgeValues&) {
                std::vector<uint64_t>& cells = profile.edges[band_of(targets.begin)];
                for (size_t i = 0, band = band_of(edges.first_source()); i < edges.size; ++i) {
                  while (edges.sources[i] >= ends[band]) ++band;
                  ++cells[band];
                  ++degrees[edges.targets[i]];
                }
                workspace.progress->advance(edges.size);
              });
  next_shard({});
}

}  // namespace

GraphProfile profile_graph(Workspace& workspace, const Store& store) {
  GraphProfile profile;
  count_out_degrees(workspace, store, profile);
  count_edges(workspace, store, profile);
  return profile;
}

}  // namespace windrow
