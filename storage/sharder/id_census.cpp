#include "windrow/storage/sharder/id_census.h"

#include "windrow/base/sizes.h"

namespace windrow {
namespace {

size_t add_counts(std::span<KeyValue> records) { return fold_equal_keys(records, std::plus()); }

constexpr uint64_t kFirstCapacity = 1 << 14;
constexpr uint64_t kGrowth = 4;
constexpr uint64_t kLargestSortMemory = 24 * kMiB;

}  // namespace

IdCensus::IdCensus(Workspace& workspace, uint64_t memory)
    : workspace_(workspace),
      table_memory_(round_down(memory - std::min(memory / 4, kLargestSortMemory), kPageSize)),
      counts_(workspace, memory - table_memory_, add_counts) {}

void IdCensus::count(std::span<const Id> ids) {
  if (counted_ + ids.size() > UINT32_MAX) replace_table(ids);
  while (true) {
    const size_t done = table_.count(ids);
    counted_ += done;
    ids = ids.subspan(done);
    if (ids.empty()) return;
    replace_table(ids);
  }
}

uint64_t IdCensus::empty_table() {
  uint64_t held = 0;
  table_.for_each([&](Id id, uint32_t count) {
    counts_.push({count, id});
    ++held;
  });
  table_ = {};
  counted_ = 0;
  return held;
}

void IdCensus::replace_table(std::span<const Id> waiting) {
  most_held_ = std::max(most_held_, empty_table());
  for (const Id id : waiting) {
    lowest_ = std::min(lowest_, id);
    highest_ = std::max(highest_, id);
  }
  const uint64_t capacity = std::max(kFirstCapacity, kGrowth * most_held_);

  // An array is several times faster, so it may be several times larger than the hash table.
  const uint64_t largest_array = std::min(table_memory_, 4 * capacity * IdTable::kHashedCost);
  const uint64_t most_ids = largest_array / IdTable::dense_cost(1);
  const uint64_t range = highest_ - lowest_;
  if (range >= most_ids) {
    table_ = IdTable::hashed(workspace_.memory,
                             std::min(capacity, table_memory_ / IdTable::kHashedCost));
    return;
  }
  // Room on both sides, so that ids that rise or fall steadily replace the table only rarely.
  const uint64_t size = std::min(most_ids, 2 * range + kFirstCapacity);
  const Id start = lowest_ - std::min(lowest_, (size - range - 1) / 2);
  table_ = IdTable::dense(workspace_.memory, start, size);
}

void IdCensus::drain(const std::function<void(std::span<const KeyValue>)>& visit) {
  empty_table();
  counts_.drain(visit);
}

}  // namespace windrow
