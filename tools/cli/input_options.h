#pragma once

#include "windrow/storage/input/events/event.h"
#include "windrow/storage/sharder/sharder.h"
#include "windrow/tools/cli/command.h"

namespace windrow::cli {

/// The options that say how to read files, which `shard` and `run` share.
struct InputOptions {
  ShardOptions sharding;
  // The name of one that the user gave, if any...
  std::string given_for_graph;  ///< ...of those that make sense only for a graph's own files.
  std::string given_for_text;   ///< ...of those for any delimited file.

  void add_to(Command& command, const std::string& graph_group);
};

/// Those for a command whose only text file lists vertices.
void add_text_options(Command& command, ReadOptions& reading);

/// The options that say how to read events, which `update` and `stream` share.
void add_event_options(Command& command, EventOptions& reading, const char* for_bad_lines);

}  // namespace windrow::cli
