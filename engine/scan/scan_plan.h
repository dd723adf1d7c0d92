#pragma once

#include <memory>
#include <vector>

#include "windrow/storage/format/indexed_file.h"
#include "windrow/storage/store/changes.h"

namespace windrow {

/// Consecutive blocks that are read, or cached, together.
struct Segment {
  uint64_t first_block;
  uint64_t end_block;
  size_t size;                 ///< In memory: the edges' sectors, then the weights'.
  std::byte* cache = nullptr;  ///< Its place in the block cache, if it has one.
  bool loaded = false;         ///< That place holds its blocks, verified.
};

/// Consecutive shards that one worker takes together, so that small shards share large reads.
struct ScanTask {
  size_t first_shard;
  size_t end_shard;
  size_t first_segment;
  size_t end_segment;
};

/// How a store's shards are read, fitted to the memory that is free when it is made.
///
/// A repeated scan defeats LRU, so the cache holds a fixed set of segments. They are spread evenly,
/// which keeps the disk busy while cached ones are processed.
struct ScanPlan {
  /// With `once`, only one scan will run, so nothing is cached.
  ScanPlan(Workspace& workspace, const Store& store, const IoOptions& options, bool weights,
           bool once);

  /// The least memory in which a scan can be planned and run.
  static uint64_t least_memory(const Store& store, bool weights);

  std::vector<IndexedFile> files;  ///< The shards, then their weights if wanted.
  std::optional<ChangeList> changes;
  std::vector<Segment> segments;
  std::vector<ScanTask> tasks;
  size_t workers = 1;
  size_t slots = 0;  ///< Buffers of `slot_size` that each worker has for segments not cached.
  size_t slot_size = 0;
  Buffer<std::byte> cache;

 private:
  [[nodiscard]] size_t size_of(uint64_t first_block, uint64_t end_block) const;
  void cut(const Manifest& manifest);
  void place_cache(MemoryBudget& memory, uint64_t most);
};

}  // namespace windrow
