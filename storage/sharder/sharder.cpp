// The sharder's steps. Each streams from the scratch files of the one before, and plans its buffers
// from the memory that is free when it starts.
#include "windrow/storage/sharder/sharder.h"

#include <fmt/core.h>

#include <algorithm>

#include "windrow/base/error.h"
#include "windrow/base/interrupt.h"
#include "windrow/base/option_names.h"
#include "windrow/base/text.h"
#include "windrow/storage/sharder/edge_collector.h"
#include "windrow/storage/sharder/edge_sort.h"
#include "windrow/storage/sharder/inputs.h"
#include "windrow/storage/sharder/metis_order.h"
#include "windrow/storage/store/write/folder_store_builder.h"
#include "windrow/storage/store/write/list_writer.h"
#include "windrow/storage/store/write/shard_writer.h"

namespace windrow {
namespace {

ShardReport write_store(Workspace& workspace, const Inputs& inputs, const ShardOptions& options,
                        StoreBuilder& builder) {
  if (options.order == VertexOrder::kMetis) {
    ShardOptions first = options;
    first.order = VertexOrder::kAuto;
    ScratchStoreBuilder unordered(workspace);
    ShardReport report = write_store(workspace, inputs, first, unordered);
    write_in_metis_order(workspace, Store(unordered), options.layout, builder);
    return report;
  }
  Manifest& manifest = builder.manifest;
  manifest.repeats = kRepeatsNames[static_cast<size_t>(options.repeats)];
  manifest.zstd = options.zstd;
  manifest.block_size = options.layout.block_size;

  inputs.prepare(workspace);
  const auto [for_ids, for_reading] = workspace.memory.plan({{Priority::kFill}, {Priority::kFill}});
  EdgeCollector collector(workspace, for_ids,
                          options.reading.bipartite ? IdReading::kText : options.reading.ids);
  InputSummary input = inputs.read(workspace, for_reading, collector);
  collector.finish(builder);
  const uint64_t input_edges = collector.edges->size();
  const bool has_weights =
      options.reading.weighted || input.weighted || collector.edges->has_weights();
  manifest.directed = !options.undirected && !input.undirected;
  manifest.weighted = has_weights || options.repeats == Repeats::kSum;

  VertexOrder order = options.order;
  if (order == VertexOrder::kAuto)
    order = collector.locality.is_local() ? VertexOrder::kInput : VertexOrder::kDegree;
  manifest.order = choice_at(kOrderNames, static_cast<size_t>(order));
  auto vertices = std::make_unique<VertexList>(workspace, Writers::kMany);
  auto [intervals, loads] = number_vertices(workspace, std::move(collector.census), order,
                                            options.layout, *vertices, builder);
  require_keys_fit(manifest);

  std::atomic<bool> repeats_differed = false;
  const auto sort_and_write_lists = [&]<class Record>(SortedRuns<Record>&& runs) {
    sort_edges(workspace, std::move(collector.edges), std::move(vertices), manifest, runs);
    write_lists(workspace, runs, builder);
  };
  auto packed = manifest.weighted || !manifest.edge_types.empty()
                    ? nullptr
                    : PackedRuns::plan(workspace, loads, input_edges * (manifest.directed ? 1 : 2),
                                       manifest.block_size, options.repeats == Repeats::kKeep);
  loads.cells = {};
  if (packed) {
    sort_edges(workspace, std::move(collector.edges), std::move(vertices), manifest, *packed);
    write_lists<uint64_t>(workspace, packed->size(),
                          std::bind_front(&PackedRuns::merge, packed.get()), builder);
    packed.reset();
  } else if (manifest.weighted) {
    sort_and_write_lists(
        SortedRuns<KeyValue>(workspace, weight_merger(options.repeats, repeats_differed)));
  } else {
    sort_and_write_lists(SortedRuns<uint64_t>(workspace, edge_merger(options.repeats)));
  }
  write_shards(workspace, Store(builder), intervals, builder);

  note_weights(*workspace.progress, manifest, options.repeats, has_weights, repeats_differed);
  check_interrupt();
  return {std::move(input.formats), input_edges, input_edges - manifest.edges, input.skipped_lines};
}

}  // namespace

ShardReport shard(Workspace& workspace, const ShardOptions& options, const std::string& path) {
  const Inputs inputs(*workspace.files, options);
  FolderStoreBuilder builder(workspace, path, options.replace);
  const PreferTemp beside_store(workspace, path);
  ShardReport report = write_store(workspace, inputs, options, builder);
  builder.publish();
  return report;
}

ShardReport shard_into(Workspace& workspace, const ShardOptions& options, StoreBuilder& builder) {
  return write_store(workspace, Inputs(*workspace.files, options), options, builder);
}

}  // namespace windrow
