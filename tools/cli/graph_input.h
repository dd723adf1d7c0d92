#pragma once

#include <memory>

#include "windrow/storage/store/store.h"
#include "windrow/tools/cli/input_options.h"
#include "windrow/tools/cli/job.h"

namespace windrow::cli {

/// Prints what the sharder understood and found, and adds it to the statistics.
void report_sharding(Job& job, const ShardReport& report, const Manifest& graph);

/// Opens `graph` if it is a store. Otherwise shards it into a store that has no name on disk.
std::unique_ptr<Store> open_graph(Job& job, const std::string& graph, const InputOptions& input);

/// Throws `UsageError` if options for reading an edge list were given with `store`.
void refuse_input_options(const std::string& store, const InputOptions& input);

}  // namespace windrow::cli
