#include "windrow/bench/throughput.h"

namespace windrow {
namespace {

std::vector<ReadPattern> read_patterns() {
  std::vector<ReadPattern> patterns;
  for (const bool random : {false, true}) {
    for (const bool direct : {true, false}) {
      for (const bool uring : {true, false}) {
        for (const size_t depth :
             {size_t{1}, size_t{random ? 16U : 4U}, size_t{random ? 64U : 32U}})
          patterns.push_back({random, random ? kSectorSize : ThroughputOptions::kSequentialRequest,
                              depth, uring, direct});
      }
    }
  }
  return patterns;
}

}  // namespace

Throughput measure_throughput(Workspace& workspace, const Store& store,
                              const ThroughputOptions& options) {
  // A store that is large enough is its own test file, so nothing need be written beside it.
  File& shards = store.file(StoreFile::kShards).file();
  const auto scratch =
      shards.size() >= options.file_size ? nullptr : make_test_file(workspace, options.file_size);
  File& file = scratch ? *scratch : shards;

  Throughput found{store.manifest().arcs(),
                   file.size(),
                   {},
                   measure_passes(workspace, store, options.mode, options.seconds)};
  for (const ReadPattern& pattern : read_patterns()) {
    if (!options.all_patterns &&
        (pattern.random || pattern.depth == 1 || pattern.direct != found.passes.streamed_io.direct))
      continue;
    workspace.progress->begin("read test " + std::to_string(found.reads.size() + 1), 0,
                              Progress::Unit::kBytes);
    const uint64_t before = workspace.bytes_read;
    found.reads.push_back({pattern, measure_reads(workspace, file, pattern, options.seconds)});
    workspace.progress->advance(workspace.bytes_read - before);
  }
  return found;
}

}  // namespace windrow
