#include "windrow/storage/partition/link_graph.h"

#include "windrow/storage/sort/edge_records.h"
#include "windrow/storage/store/column.h"
#include "windrow/storage/store/write/list_writer.h"

namespace windrow {

namespace {

/// Sorts the edges that `make` adds, and writes their adjacency lists to scratch files.
template <class Record, class Make>
std::unique_ptr<Store> sorted_links(Workspace& workspace, uint64_t vertices, uint64_t most,
                                    typename SortedRuns<Record>::Combine merge, const Make& make) {
  SortedRuns<Record> runs(workspace, std::move(merge));
  {
    RunFeeder<Record> feeder(workspace, runs,
                             workspace.memory.grant({Priority::kMain, most * kSortBytes<Record>}));
    make([&](Vertex source, Vertex target, double weight) {
      feeder.push(edge_record<Record>(source, target, weight));
    });
    feeder.flush();
  }
  ScratchStoreBuilder builder(workspace);
  builder.manifest.vertices = vertices;
  builder.manifest.weighted = kHasWeight<Record>;
  write_lists(workspace, runs, builder);
  return std::make_unique<Store>(builder);
}

}  // namespace

LinkGraph::LinkGraph(Workspace& given, const Store& store, bool links)
    : workspace(given), loads(given.memory, store.manifest().vertices), store_(&store) {
  if (store.manifest().directed && links) {
    own_store_ =
        sorted_links<uint64_t>(workspace, vertices(), 2 * arcs(), {}, [&](const auto& add) {
          sweep(
              [&](Vertex source, Vertex target, double) {
                add(source, target, 1);
                add(target, source, 1);
              },
              [](Vertex) {});
        });
    store_ = own_store_.get();
  }
  ColumnReader<uint64_t> degrees(workspace, *store_, StoreFile::kDegrees);
  for (Load& load : loads) load = {1, static_cast<float>(degrees.next())};
  if (store.manifest().directed && !links)
    sweep([&](Vertex, Vertex target, double) { loads[target].ends += 1; }, [](Vertex) {});
  for (const Load& load : loads) total.add(load);
}

std::vector<LoadSum> LinkGraph::loads_of(std::span<const Group> groups, size_t parts) const {
  std::vector<LoadSum> sums(parts);
  for (Vertex vertex = 0; vertex < vertices(); ++vertex) sums[groups[vertex]].add(loads[vertex]);
  return sums;
}

LinkGraph::LinkGraph(const LinkGraph& finer, std::span<const Vertex> clusters, Vertex count)
    : workspace(finer.workspace),
      loads(workspace.memory, count),
      total(finer.total),
      weighted_(true) {
  for (Vertex vertex = 0; vertex < finer.vertices(); ++vertex)
    loads[clusters[vertex]].add(finer.loads[vertex]);
  LinkTally tally(workspace.memory, count);
  own_store_ = sorted_links<KeyValue>(
      workspace, count, finer.arcs(),
      [](std::span<KeyValue> links) { return add_up_repeats(links); },
      [&](const auto& add) {
        finer.sweep(
            [&](Vertex, Vertex neighbor, double weight) { tally.add(clusters[neighbor], weight); },
            [&](Vertex vertex) {
              for (const Vertex other : tally.labels()) {
                if (other != clusters[vertex]) add(clusters[vertex], other, tally[other]);
              }
              tally.clear();
            });
      });
  store_ = own_store_.get();
}

}  // namespace windrow
