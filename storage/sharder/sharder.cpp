// The sharder's steps. Each streams from the scratch files of the one before, and plans its buffers
// from the memory that is free when it starts.
#include "windrow/storage/sharder/sharder.h"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "windrow/base/error.h"
#include "windrow/base/interrupt.h"
#include "windrow/base/text.h"
#include "windrow/storage/sharder/edge_sort.h"
#include "windrow/storage/sharder/numbering.h"
#include "windrow/storage/sharder/row_writer.h"
#include "windrow/storage/sharder/shard_writer.h"
#include "windrow/storage/store/store_draft.h"

namespace windrow {
namespace {

/// The bytes of all inputs; 0 if one is a pipe. A wrong path fails here, before hours of work.
uint64_t input_size(FileSystem& files, const ShardOptions& options) {
  std::vector<std::string> paths = options.inputs;
  if (!options.vertex_file.empty()) paths.push_back(options.vertex_file);
  if (std::count(paths.begin(), paths.end(), "-") > 1) {
    throw UsageError("standard input can be read only once; give - once");
  }
  uint64_t total = 0;
  bool known = true;
  for (const std::string& path : paths) {
    const FileSystem::Kind kind = path == "-" ? FileSystem::Kind::kOther : files.kind(path);
    if (kind == FileSystem::Kind::kFolder) {
      throw InputError(path + ": this is a folder; name the files in it");
    }
    known = known && kind != FileSystem::Kind::kOther;
    if (kind != FileSystem::Kind::kOther) total += files.open(path)->size();
  }
  return known ? total : 0;
}

void declare_vertices(uint64_t count, IdCensus& census) {
  std::vector<Id> ids;
  for (Id first = 0; first < count; first += ids.size()) {
    check_interrupt();
    ids.resize(std::min<uint64_t>(count - first, kBlockSize));
    std::iota(ids.begin(), ids.end(), first);
    census.count(ids);
  }
}

struct InputSummary {
  IdType id_type;
  bool has_locality;
};

InputSummary read_input(Workspace& workspace, const ShardOptions& options, EdgeSpill& edges,
                        IdCensus& census) {
  EdgeReader reader(workspace, workspace.memory.available() * 2 / 5);
  LocalityGauge locality;
  declare_vertices(options.declared_vertices, census);
  if (!options.vertex_file.empty()) {
    reader.read_vertices(options.vertex_file,
                         {[&](const RecordBatch& batch) { census.count(batch.ids); }});
  }
  const RecordSink sink{[&](const RecordBatch& batch) {
                          locality.observe(batch.ids);
                          census.count(batch.ids);
                        },
                        [&](const RecordBatch& batch) { edges.append(batch); }};
  for (const std::string& path : options.inputs) {
    reader.read_edges(path, options.format, options.weighted, sink);
  }
  edges.finish();
  return {reader.id_type(), locality.is_local()};
}

void note_weights(Progress& progress, const Manifest& manifest, const ShardOptions& options,
                  bool repeats_differed) {
  if (repeats_differed && options.repeats == Repeats::kLast) {
    progress.note(
        "repeated edges had different weights and the last was kept; --repeats sum, min, max or "
        "keep does otherwise");
  }
  if (manifest.weighted && !options.weighted) {
    progress.note("each edge's weight is the number of times that it appears");
  }
  if (!manifest.weights.finite) {
    progress.note("some weights are infinite or NaN; programs will need --unweighted");
  }
}

}  // namespace

ShardReport shard(Workspace& workspace, const ShardOptions& options, const std::string& path) {
  if (options.declared_vertices > kMostVertices) {
    throw UsageError(fmt::format("--vertices can be at most {}", with_commas(kMostVertices)));
  }
  const uint64_t bytes = input_size(*workspace.files, options);
  StoreDraft draft(workspace, path, options.replace);
  const PreferTemp beside_store(workspace, path);
  Manifest& manifest = draft.manifest;
  manifest.directed = !options.undirected;
  manifest.weighted = options.weighted || options.repeats == Repeats::kSum;
  manifest.repeats = kRepeatsNames[static_cast<size_t>(options.repeats)];
  manifest.zstd = options.zstd;
  manifest.block_size = options.layout.block_size;

  workspace.progress->begin("reading", bytes, Progress::Unit::kBytes);
  auto edges = std::make_unique<EdgeSpill>(workspace, options.weighted);
  auto census = std::make_unique<IdCensus>(workspace, workspace.memory.available() / 2);
  const InputSummary input = read_input(workspace, options, *edges, *census);
  const uint64_t input_edges = edges->size();
  manifest.id_type = input.id_type;

  VertexOrder order = options.order;
  if (order == VertexOrder::kAuto) {
    order = input.has_locality ? VertexOrder::kInput : VertexOrder::kDegree;
  }
  manifest.order = kOrderNames[static_cast<size_t>(order)];
  auto vertices = std::make_unique<VertexList>(workspace);
  const std::vector<LoadedInterval> intervals =
      number_vertices(workspace, std::move(census), order, options.layout, *vertices, draft);

  std::atomic<bool> repeats_differed = false;
  const auto sort_and_write_rows = [&]<class Record>(SortedRuns<Record>&& runs) {
    sort_edges(workspace, std::move(edges), std::move(vertices), options.undirected, runs);
    write_rows(workspace, runs, draft);
  };
  if (manifest.weighted) {
    sort_and_write_rows(
        SortedRuns<KeyValue>(workspace, weight_merger(options.repeats, repeats_differed)));
  } else {
    sort_and_write_rows(SortedRuns<uint64_t>(workspace, edge_merger(options.repeats)));
  }
  write_shards(workspace, intervals, draft);

  note_weights(*workspace.progress, manifest, options, repeats_differed);
  check_interrupt();
  draft.publish();
  return {input_edges, input_edges - manifest.edges};
}

}  // namespace windrow
