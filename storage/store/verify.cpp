#include "windrow/storage/store/verify.h"

#include "windrow/base/parallel.h"
#include "windrow/base/random.h"
#include "windrow/base/sizes.h"
#include "windrow/storage/store/adjacency_stream.h"
#include "windrow/storage/store/column.h"
#include "windrow/storage/store/id_lookup.h"
#include "windrow/storage/store/id_rows.h"
#include "windrow/storage/store/part_owners.h"
#include "windrow/storage/store/shard_stream.h"

namespace windrow {
namespace {

// Files that list the same things in different orders are compared by sums of hashes.

uint64_t hash_of(uint64_t first, uint64_t second) { return mix((first << 32 | second) + 1); }

uint64_t hash_of(uint64_t source, uint64_t target, const EdgeValues& values, size_t edge) {
  uint64_t hash = hash_of(source, target);
  for (size_t column = 0; column < values.columns(); ++column)
    hash = mix(hash + std::bit_cast<uint64_t>(values.of(column)[edge]));
  return hash;
}

void expect(bool condition, const Store& store, StoreFile which, const char* cause) {
  if (!condition) throw_damaged(store.file(which).file().name(), cause);
}

/// Where the store is a part, this checks the edges that are cut against what the part says of the
/// vertices at their other ends.
class CoreSet {
 public:
  CoreSet(Workspace& workspace, const Store& store) {
    if (!store.manifest().membership) return;
    owners_.emplace(workspace, store);
    sources_ = {workspace.memory, store.manifest().vertices};
    targets_ = {workspace.memory, store.manifest().vertices};
  }

  [[nodiscard]] bool contains(uint64_t vertex) const {
    return !owners_ || owners_->owns(static_cast<Vertex>(vertex));
  }

  // Two threads may call one each.
  void add_cut_in_edge(Vertex source) { sources_.add(source); }
  void add_cut_out_edge(Vertex target) { targets_.add(target); }

  void check_border(const Store& store) const {
    if (!owners_) return;
    owners_->for_each_in_border([&](Vertex vertex) {
      expect(owners_->is_in_halo(vertex) == sources_.contains(vertex), store, StoreFile::kShards,
             "its edges from other parts do not match the halo");
      expect(
          sources_.contains(vertex) || targets_.contains(vertex) || !store.manifest().is_divided(),
          store, StoreFile::kLists, "its edges into other parts do not match the border");
    });
  }

 private:
  std::optional<PartOwners> owners_;
  VertexSubset sources_;
  VertexSubset targets_;
};

uint64_t hash_shards(Workspace& workspace, const Store& store, CoreSet& core) {
  uint64_t hash = 0;
  uint64_t previous = 0;
  Vertex interval = 0;
  read_shards(workspace, store, {},
              [&](Interval targets, const EdgeArrays& edges, const EdgeValues& values) {
                if (std::exchange(interval, targets.begin) != targets.begin) previous = 0;
                for (size_t i = 0; i < edges.size; ++i) {
                  const uint64_t key = uint64_t{edges.sources[i]} << 32 | edges.targets[i];
                  expect(key >= std::exchange(previous, key), store, StoreFile::kShards,
                         "its edges are out of order");
                  const Vertex target = targets.begin + edges.targets[i];
                  expect(core.contains(target), store, StoreFile::kShards,
                         "it has an edge into another part");
                  if (core.contains(edges.sources[i])) {
                    hash += hash_of(edges.sources[i], target, values, i);
                  } else {
                    core.add_cut_in_edge(edges.sources[i]);
                  }
                }
                workspace.progress->advance(edges.size);
              });
  return hash;
}

/// Also checks the degrees and the count of loops.
uint64_t hash_lists(Workspace& workspace, const Store& store, CoreSet& core) {
  const Manifest& manifest = store.manifest();
  AdjacencyStream lists(workspace, store, manifest.edge_columns());
  uint64_t hash = 0;
  uint64_t source_hash = 0;
  uint64_t loops = 0;
  uint64_t arcs = 0;
  uint64_t previous = 0;
  while (lists.next()) {
    const EdgeArrays& edges = lists.edges();
    for (size_t i = 0; i < edges.size; ++i) {
      const uint64_t key = uint64_t{edges.sources[i]} << 32 | edges.targets[i];
      expect(key >= std::exchange(previous, key), store, StoreFile::kLists,
             "its edges are out of order");
      if (core.contains(edges.targets[i])) {
        hash += hash_of(edges.sources[i], edges.targets[i], lists.values(), i);
      } else {
        core.add_cut_out_edge(edges.targets[i]);
      }
      source_hash += mix(edges.sources[i] + uint64_t{1});
      loops += edges.sources[i] == edges.targets[i] ? 1 : 0;
    }
    arcs += edges.size;
    workspace.progress->advance(edges.size);
  }
  ColumnReader<uint64_t> degrees(workspace, store, StoreFile::kDegrees);
  for (uint64_t vertex = 0; vertex < manifest.vertices; ++vertex) {
    const bool counts = manifest.has_own_degrees() || core.contains(vertex);
    source_hash -= degrees.next() * (counts ? mix(vertex + 1) : 0);
  }
  expect(source_hash == 0, store, StoreFile::kDegrees,
         "the degrees are not those of the adjacency lists");
  expect((manifest.membership ? loops <= manifest.self_loops : loops == manifest.self_loops) &&
             (manifest.has_own_degrees() ? arcs == manifest.list_edges() : arcs <= manifest.arcs()),
         store, StoreFile::kLists, "its edges or loops are not as many as the manifest says");
  return hash;
}

void check_texts(Workspace& workspace, const Store& store) {
  TextIds texts(workspace, store, 0);
  ColumnReader<uint64_t> ids(workspace, store, StoreFile::kIds);
  std::string previous;
  for (uint64_t id_index = 0; id_index < store.manifest().length_of(StoreFile::kIds); ++id_index) {
    expect(ids.next() == id_index, store, StoreFile::kIds,
           "the ids are not the positions of the texts");
    expect(texts.text_of(id_index) > previous, store, StoreFile::kTexts,
           "the ids are out of order");
    previous = texts.text_of(id_index);
  }
}

void check_ascending(Workspace& workspace, const Store& store, StoreFile which, IdType type) {
  ColumnReader<uint64_t> column(workspace, store, which);
  uint64_t previous = 0;
  for (uint64_t i = 0; i < store.manifest().length_of(which); ++i) {
    const uint64_t value = id_order(column.next(), type);
    expect(value > std::exchange(previous, value) || i == 0, store, which,
           which == StoreFile::kIds ? "the ids are out of order" : "its numbers are out of order");
  }
}

void check_vertices(Workspace& workspace, const Store& store, const CoreSet& core) {
  const Manifest& manifest = store.manifest();
  if (manifest.id_type == IdType::kText) check_texts(workspace, store);
  check_ascending(workspace, store, StoreFile::kIds, manifest.id_type);
  for (const StoreFile which : {StoreFile::kWholeVertices, StoreFile::kWholeIdIndexes}) {
    if (manifest.is_divided()) check_ascending(workspace, store, which, IdType::kUnsigned);
  }
  uint64_t hash = 0;
  for (IdRowReader rows(workspace, store, false); rows.next();)
    hash += hash_of(rows.id_index(), rows.vertex());
  ColumnReader<uint64_t> id_indexes(workspace, store, StoreFile::kIdIndexes);
  for (uint64_t vertex = 0; vertex < manifest.vertices; ++vertex) {
    const uint64_t id_index = id_indexes.next();
    if (!manifest.is_divided() || core.contains(vertex)) hash -= hash_of(id_index, vertex);
  }
  expect(hash == 0, store, StoreFile::kIdIndexes, "the id indexes do not match the vertices");
  if (manifest.weighted) {
    ColumnReader<double> weighted_degrees(workspace, store, StoreFile::kWeightedDegrees);
    while (!weighted_degrees.next_block().empty()) {
    }
  }
}

}  // namespace

void verify(Workspace& workspace, const Store& store) {
  workspace.progress->begin("verifying", 2 * store.manifest().list_edges(), Progress::Unit::kEdges);
  CoreSet core(workspace, store);
  uint64_t in_shards = 0;
  uint64_t in_lists = 0;
  const std::array<std::function<void()>, 3> checks{
      [&] { in_shards = hash_shards(workspace, store, core); },
      [&] { in_lists = hash_lists(workspace, store, core); },
      [&] { check_vertices(workspace, store, core); }};
  parallel_for(workspace.workers_for(workspace.memory.available(), 1 * kMiB), checks.size(),
               [&](size_t, uint64_t check) { checks[check](); });
  expect(in_shards == in_lists, store, StoreFile::kShards,
         "its edges are not those of the adjacency lists");
  core.check_border(store);
}

}  // namespace windrow
