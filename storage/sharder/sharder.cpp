// The sharder's steps. Each streams from the scratch files of the one before, and plans its buffers
// from the memory that is free when it starts.
#include "windrow/storage/sharder/sharder.h"

#include <fmt/core.h>

#include <algorithm>

#include "windrow/base/error.h"
#include "windrow/base/interrupt.h"
#include "windrow/base/option_names.h"
#include "windrow/base/text.h"
#include "windrow/storage/input/input_files.h"
#include "windrow/storage/input/records/two_sides.h"
#include "windrow/storage/sharder/edge_collector.h"
#include "windrow/storage/sharder/edge_sort.h"
#include "windrow/storage/sharder/metis_order.h"
#include "windrow/storage/store/write/folder_store_builder.h"
#include "windrow/storage/store/write/list_writer.h"
#include "windrow/storage/store/write/shard_writer.h"

namespace windrow {
namespace {

/// Checks the options and finds the files, so that a mistake shows before hours of work.
class Inputs {
 public:
  Inputs(FileSystem& files, const ShardOptions& options)
      : options_(options), paths_(list_input_files(files, options.inputs)) {
    if (options.declared_vertices > kMostVertices)
      throw UsageError(
          fmt::format("{} can be at most {}", option("vertices"), with_commas(kMostVertices)));
    std::vector<std::string> all = paths_;
    if (!options.vertex_file.empty()) all.push_back(options.vertex_file);
    if (std::count(all.begin(), all.end(), "-") > 1)
      throw UsageError("standard input can be read only once; give - once");
    bytes_ = total_size(files, all);
  }

  /// Loads what the files will need, so that the memory can be planned around it.
  void prepare(Workspace& workspace) const {
    load_libraries_for(workspace, paths_);
    if (!options_.vertex_file.empty()) load_libraries_for(workspace, {options_.vertex_file});
  }

  InputSummary read(Workspace& workspace, uint64_t memory, RecordSink& collector) const {
    ReadOptions reading = options_.reading;
    reading.ignores_direction = options_.undirected;
    reading.roots = options_.inputs;
    TwoSides sides(collector, reading.ids);
    RecordSink& sink = reading.bipartite ? sides : collector;
    workspace.progress->begin("reading", bytes_, Progress::Unit::kBytes);
    sink.declare_vertices(0, options_.declared_vertices);
    InputSummary vertices;
    if (!options_.vertex_file.empty())
      vertices = read_table(workspace, memory, options_.vertex_file, 1,
                            options_.reading.for_other_files(), sink);
    InputSummary summary = read_edges(workspace, memory, paths_, reading, sink);
    if (options_.source) options_.source(sink);
    if (!summary.mixed_directions.empty() && !options_.undirected)
      throw InputError(summary.mixed_directions + ": one is directed and the other is not; pass " +
                       switch_on("undirected") + ", or shard them apart");
    summary.formats.insert(summary.formats.end(), vertices.formats.begin(), vertices.formats.end());
    summary.skipped_lines += vertices.skipped_lines;
    return summary;
  }

 private:
  const ShardOptions& options_;
  std::vector<std::string> paths_;
  uint64_t bytes_ = 0;
};

void note_weights(Progress& progress, const Manifest& manifest, Repeats repeats, bool were_read,
                  bool repeats_differed) {
  if (repeats_differed && repeats == Repeats::kLast) {
    progress.note("repeated edges had different weights and the last was kept; " +
                  option("repeats", "sum") + ", min, max or keep does otherwise");
  }
  if (manifest.weighted && !were_read)
    progress.note("each edge's weight is the number of times that it appears");
  if (!manifest.weights.finite)
    progress.note("some weights are infinite or NaN; programs will need " +
                  switch_on("unweighted"));
}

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
  if (!EdgeKeys::of(manifest).fit(manifest.vertices)) {
    throw InputError(
        fmt::format("{} edge types are too many for {} vertices; merge types, or split the graph",
                    with_commas(manifest.edge_types.size()), with_commas(manifest.vertices)));
  }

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
