#include "windrow/engine/scan/scan_plan.h"

#include <algorithm>

#include "windrow/base/sizes.h"

namespace windrow {
namespace {

constexpr uint64_t kLargestSegment = 2 * kMiB;
/// Holds the largest blocks of edges and weights, with their partial sectors.
constexpr uint64_t kSmallestSegment = 64 * kKiB;
constexpr uint64_t kMostSlots = 16;
constexpr uint64_t kFewestSlots = 2;
/// A worker's decoded block and zstd context.
constexpr uint64_t kWorkerCost = 64 * kKiB + BlockExpander::kZstdCost;

}  // namespace

uint64_t ScanPlan::least_memory(const Store& store, bool weights) {
  if (!store.manifest().files.contains(StoreFile::kShards)) return 0;
  const uint64_t index = Buffer<BlockLocation>::cost(store.file(StoreFile::kShards).blocks());
  return (weights ? 2 : 1) * index + ChangeList::cost(store, StoreFile::kShardChanges) +
         2 * kFewestSlots * kSmallestSegment;
}

ScanPlan::ScanPlan(Workspace& workspace, const Store& store, const IoOptions& options, bool weights,
                   bool once) {
  files.reserve(2);
  files.emplace_back(workspace, store.file(StoreFile::kShards));
  if (weights) files.emplace_back(workspace, store.file(StoreFile::kShardWeights));
  if (store.manifest().pending) changes.emplace(workspace, store, StoreFile::kShardChanges);
  uint64_t total = 0;
  for (const IndexedFile& file : files) total += file.blocks->data_size();

  const uint64_t for_reads = workspace.memory.grant({Priority::kMain});
  workers = workspace.workers_for(for_reads, kFewestSlots * kSmallestSegment + kWorkerCost);
  const uint64_t for_worker = for_reads / workers;
  slot_size = round_down(std::clamp(std::min(for_worker / 8, total / (16 * workers)),
                                    kSmallestSegment, kLargestSegment),
                         kSectorSize);
  cut(store.manifest());
  workers = std::clamp<size_t>(tasks.size(), 1, workers);
  slots = std::max(std::min({for_worker / slot_size, segments.size() / (4 * workers), kMostSlots}),
                   kFewestSlots);

  constexpr Need kSmallBuffers{Priority::kMain, 8 * kMiB};  // Of the program.
  const uint64_t spare =
      divide_memory(workspace.memory.available(), {{Priority::kFill}, kSmallBuffers})[0];
  const uint64_t taken = workers * (slots * slot_size + kWorkerCost);
  place_cache(
      workspace.memory,
      once ? 0 : std::min(options.cache.value_or(UINT64_MAX), spare - std::min(spare, taken)));
  choose_files(workspace, files, options.mode, once || slots == 0);
}

size_t ScanPlan::size_of(uint64_t first_block, uint64_t end_block) const {
  return sectors_size(files, first_block, end_block);
}

void ScanPlan::cut(const Manifest& manifest) {
  const std::vector<Shard>& shards = manifest.shards;
  for (size_t first = 0; first < shards.size(); first = tasks.back().end_shard) {
    // Empty shards count a little too: their vertices are work.
    constexpr size_t kMostShards = 16;
    uint64_t block = shards[first].first_block;
    size_t end = first + 1;
    while (end < std::min(shards.size(), first + kMostShards) &&
           (shards[end].end_block == block || size_of(block, shards[end].end_block) <= slot_size)) {
      ++end;
    }
    const size_t first_segment = segments.size();
    const uint64_t end_block = shards[end - 1].end_block;
    while (block < end_block) {
      // Equal segments rather than full ones and a scrap.
      const size_t rest = size_of(block, end_block);
      const size_t aim = rest / divide_up(rest, slot_size) + kSmallestSegment;
      uint64_t next = block + 1;
      while (next < end_block && size_of(block, next + 1) <= std::min(aim, slot_size)) ++next;
      segments.push_back({block, next, size_of(block, next)});
      block = next;
    }
    tasks.push_back({first, end, first_segment, segments.size()});
  }
}

void ScanPlan::place_cache(MemoryBudget& memory, uint64_t most) {
  uint64_t total = 0;
  for (const Segment& segment : segments) total += segment.size;
  std::vector<Segment*> chosen;
  uint64_t passed = 0;
  uint64_t size = 0;
  for (Segment& segment : segments) {
    passed += segment.size;
    if (static_cast<__uint128_t>(size + segment.size) * total <=
        static_cast<__uint128_t>(passed) * most) {
      chosen.push_back(&segment);
      size += segment.size;
    }
  }
  if (chosen.size() == segments.size()) slots = 0;
  cache = Buffer<std::byte>(memory, size);
  std::byte* place = cache.data();
  for (Segment* segment : chosen) segment->cache = std::exchange(place, place + segment->size);
}

}  // namespace windrow
