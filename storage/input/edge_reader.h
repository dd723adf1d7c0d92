#pragma once

#include <functional>

#include "windrow/storage/input/records/input_share.h"
#include "windrow/storage/input/records/read_options.h"
#include "windrow/storage/input/records/record_sink.h"
#include "windrow/storage/io/workspace.h"

namespace windrow {

/// What the files of a graph turned out to be.
struct InputSummary {
  /// Each format that was met, with the file that had it, or the number of them.
  std::vector<std::string> formats;
  bool undirected = false;
  /// If some files are undirected and others not: the name of one of each.
  std::string mixed_directions;
  bool weighted = false;  ///< A format or header says so, even if there is no edge.
  uint64_t skipped_lines = 0;
};

/// Loads the library for Parquet and Arrow if one of these files needs it. That takes memory, so it
/// is best done before the memory is planned.
void load_libraries_for(Workspace& workspace, const std::vector<std::string>& files);

// These read files in any format of docs/input.md, compressed or zipped or not, within about
// `memory` bytes. They throw `InputError` with the place of the first thing that is wrong.

/// `files` come from `list_input_files`. If there is a `share`, it must be the `sink`.
InputSummary read_edges(Workspace& workspace, uint64_t memory,
                        const std::vector<std::string>& files, const ReadOptions& options,
                        RecordSink& sink, InputShare* share = nullptr);

/// Reads a table whose records are vertices (`ids` is 1) or pairs (2).
InputSummary read_table(Workspace& workspace, uint64_t memory, const std::string& path, size_t ids,
                        const ReadOptions& options, RecordSink& sink);

}  // namespace windrow
