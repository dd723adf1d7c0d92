#include "windrow/storage/sharder/inputs.h"

#include <fmt/core.h>

#include "windrow/base/error.h"
#include "windrow/base/option_names.h"
#include "windrow/base/text.h"
#include "windrow/storage/input/input_files.h"
#include "windrow/storage/input/records/two_sides.h"
#include "windrow/storage/sort/edge_records.h"

namespace windrow {

Inputs::Inputs(FileSystem& files, const ShardOptions& options)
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

void Inputs::prepare(Workspace& workspace) const {
  load_libraries_for(workspace, paths_);
  if (!options_.vertex_file.empty()) load_libraries_for(workspace, {options_.vertex_file});
}

InputSummary Inputs::read(Workspace& workspace, uint64_t memory, RecordSink& collector,
                          InputShare* share, std::optional<InputShare::Range> declared) const {
  ReadOptions reading = options_.reading;
  reading.ignores_direction = options_.undirected;
  reading.roots = options_.inputs;
  TwoSides sides(collector, reading.ids);
  RecordSink& own = reading.bipartite ? sides : collector;
  if (share != nullptr) share->pass_to(own);
  RecordSink& sink = share != nullptr ? *share : own;
  // A reader cannot tell in advance how much it will read.
  workspace.progress->begin("reading", share != nullptr ? 0 : bytes_, Progress::Unit::kBytes);
  const auto [first, end] = declared.value_or(InputShare::Range{0, options_.declared_vertices});
  own.declare_vertices(first, end - first);
  InputSummary vertices;
  if (!options_.vertex_file.empty()) {
    const bool reads_alone = share != nullptr && !share->divides_vertex_file;
    vertices = read_table(workspace, memory, options_.vertex_file, 1,
                          options_.reading.for_other_files(), reads_alone ? own : sink);
    if (reads_alone) share->skipped_in_ranges += vertices.skipped_lines;
  }
  InputSummary summary = read_edges(workspace, memory, paths_, reading, sink, share);
  if (options_.source) options_.source(sink);
  if (!summary.mixed_directions.empty() && !options_.undirected)
    throw InputError(summary.mixed_directions + ": one is directed and the other is not; pass " +
                     switch_on("undirected") + ", or shard them apart");
  summary.formats.insert(summary.formats.end(), vertices.formats.begin(), vertices.formats.end());
  summary.skipped_lines += vertices.skipped_lines;
  return summary;
}

void require_keys_fit(const Manifest& graph) {
  if (EdgeKeys::of(graph).fit(graph.vertices)) return;
  throw InputError(
      fmt::format("{} edge types are too many for {} vertices; merge types, or split the graph",
                  with_commas(graph.edge_types.size()), with_commas(graph.vertices)));
}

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

}  // namespace windrow
