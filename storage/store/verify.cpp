#include "windrow/storage/store/verify.h"

#include "windrow/base/parallel.h"
#include "windrow/base/random.h"
#include "windrow/base/sizes.h"
#include "windrow/storage/store/column.h"
#include "windrow/storage/store/id_lookup.h"
#include "windrow/storage/store/row_stream.h"
#include "windrow/storage/store/shard_stream.h"

namespace windrow {
namespace {

// Parts that list the same things in different orders are compared by sums of hashes.

uint64_t hash_of(uint64_t first, uint64_t second) { return mix((first << 32 | second) + 1); }

uint64_t hash_of(uint64_t source, uint64_t target, const EdgeValues& values, size_t edge) {
  uint64_t hash = hash_of(source, target);
  for (size_t column = 0; column < values.columns(); ++column)
    hash = mix(hash + std::bit_cast<uint64_t>(values.of(column)[edge]));
  return hash;
}

void expect(bool condition, const Store& store, Part part, const char* cause) {
  if (!condition) throw_damaged(store.part(part).file().name(), cause);
}

/// The vertices whose edges a store has. Only those among them are in both its rows and its shards.
class CoreSet {
 public:
  CoreSet(Workspace& workspace, const Store& store) {
    const auto& membership = store.manifest().membership;
    if (!membership) return;
    part_ = membership->part;
    owners_ = {workspace.memory, store.manifest().vertices};
    read_column<uint64_t>(workspace, store, Part::kOwners, owners_.span());
    for (ColumnReader<uint64_t> readers(workspace, store, Part::kReaders);
         !readers.next_block().empty();) {
    }
  }

  [[nodiscard]] bool contains(uint64_t vertex) const {
    return owners_.size() == 0 || owners_[vertex] == part_;
  }

 private:
  uint64_t part_ = 0;
  Buffer<uint8_t> owners_;
};

uint64_t hash_shards(Workspace& workspace, const Store& store, const CoreSet& core) {
  uint64_t hash = 0;
  uint64_t previous = 0;
  Vertex interval = 0;
  read_shards(workspace, store, {},
              [&](Interval targets, const EdgeArrays& edges, const EdgeValues& values) {
                if (std::exchange(interval, targets.begin) != targets.begin) previous = 0;
                for (size_t i = 0; i < edges.size; ++i) {
                  const uint64_t key = uint64_t{edges.sources[i]} << 32 | edges.targets[i];
                  expect(key >= std::exchange(previous, key), store, Part::kShards,
                         "its edges are out of order");
                  if (core.contains(edges.sources[i]))
                    hash += hash_of(edges.sources[i], targets.begin + edges.targets[i], values, i);
                }
                workspace.progress->advance(edges.size);
              });
  return hash;
}

/// Also checks the degrees and the count of loops.
uint64_t hash_rows(Workspace& workspace, const Store& store, const CoreSet& core) {
  const Manifest& manifest = store.manifest();
  RowStream rows(workspace, store, manifest.edge_columns());
  uint64_t hash = 0;
  uint64_t source_hash = 0;
  uint64_t loops = 0;
  uint64_t arcs = 0;
  uint64_t previous = 0;
  while (rows.next()) {
    const EdgeArrays& edges = rows.edges();
    for (size_t i = 0; i < edges.size; ++i) {
      const uint64_t key = uint64_t{edges.sources[i]} << 32 | edges.targets[i];
      expect(key >= std::exchange(previous, key), store, Part::kRows, "its edges are out of order");
      if (core.contains(edges.targets[i]))
        hash += hash_of(edges.sources[i], edges.targets[i], rows.values(), i);
      source_hash += mix(edges.sources[i] + uint64_t{1});
      loops += edges.sources[i] == edges.targets[i] ? 1 : 0;
    }
    arcs += edges.size;
    workspace.progress->advance(edges.size);
  }
  ColumnReader<uint64_t> degrees(workspace, store, Part::kDegrees);
  for (uint64_t vertex = 0; vertex < manifest.vertices; ++vertex) {
    source_hash -= degrees.next() * (core.contains(vertex) ? mix(vertex + 1) : 0);
  }
  expect(source_hash == 0, store, Part::kDegrees, "the degrees are not those of the rows");
  expect((loops == manifest.self_loops && arcs == manifest.arcs()) || manifest.membership, store,
         Part::kRows, "its edges or loops are not as many as the manifest says");
  return hash;
}

void check_texts(Workspace& workspace, const Store& store) {
  TextIds texts(workspace, store, 0);
  ColumnReader<uint64_t> ids(workspace, store, Part::kIds);
  std::string previous;
  for (uint64_t rank = 0; rank < store.manifest().vertices; ++rank) {
    expect(ids.next() == rank, store, Part::kIds, "the ids are not the ranks of the texts");
    expect(texts.text_of(rank) > previous, store, Part::kTexts, "the ids are out of order");
    previous = texts.text_of(rank);
  }
}

void check_vertices(Workspace& workspace, const Store& store) {
  const Manifest& manifest = store.manifest();
  if (manifest.id_type == IdType::kText) check_texts(workspace, store);
  ColumnReader<uint64_t> ids(workspace, store, Part::kIds);
  ColumnReader<uint64_t> vertices(workspace, store, Part::kVertices);
  ColumnReader<uint64_t> ranks(workspace, store, Part::kRanks);
  uint64_t previous = 0;
  uint64_t hash = 0;
  for (uint64_t i = 0; i < manifest.vertices; ++i) {
    const uint64_t id = id_order(ids.next(), manifest.id_type);
    expect(id > std::exchange(previous, id) || i == 0, store, Part::kIds,
           "the ids are out of order");
    hash += hash_of(i, vertices.next()) - hash_of(ranks.next(), i);
  }
  expect(hash == 0, store, Part::kRanks, "the ranks do not match the vertices");
  if (manifest.weighted) {
    ColumnReader<double> weighted_degrees(workspace, store, Part::kWeightedDegrees);
    while (!weighted_degrees.next_block().empty()) {
    }
  }
}

}  // namespace

void verify(Workspace& workspace, const Store& store) {
  workspace.progress->begin("verifying", 2 * store.manifest().arcs(), Progress::Unit::kEdges);
  const CoreSet core(workspace, store);
  uint64_t in_shards = 0;
  uint64_t in_rows = 0;
  const std::array<std::function<void()>, 3> checks{
      [&] { in_shards = hash_shards(workspace, store, core); },
      [&] { in_rows = hash_rows(workspace, store, core); },
      [&] { check_vertices(workspace, store); }};
  parallel_for(workspace.workers_for(workspace.memory.available(), 1 * kMiB), checks.size(),
               [&](size_t, uint64_t check) { checks[check](); });
  expect(in_shards == in_rows, store, Part::kShards, "its edges are not those of the rows");
}

}  // namespace windrow
