#pragma once

#include <memory>

#include "windrow/storage/sharder/sharder.h"
#include "windrow/storage/store/store.h"
#include "windrow/tools/job.h"

namespace windrow::cli {

/// The options that say how to read an edge list, which `shard` and `run` share.
struct InputOptions {
  ShardOptions sharding;
  std::string given;  ///< The name of one that the user gave, if any.

  void add_to(Command& command, const std::string& group);
};

/// Shards the inputs into `path`, prints what was read, and opens the store.
std::unique_ptr<Store> shard_and_report(Job& job, const ShardOptions& options,
                                        const std::string& path);

/// Opens `graph` if it is a store. Otherwise shards it into a store that has no name left on disk.
std::unique_ptr<Store> open_graph(Job& job, const std::string& graph, const InputOptions& input);

}  // namespace windrow::cli
