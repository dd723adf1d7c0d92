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
  while (true) {
    std::shared_lock counting(replacing_);
    if ((counted_ += ids.size()) <= UINT32_MAX) ids = ids.subspan(count_in_table(ids));
    if (ids.empty()) return;
    const uint64_t full = tables_;
    counting.unlock();
    const std::lock_guard lock(replacing_);
    if (tables_ == full) replace_table(ids);
  }
}

size_t IdCensus::count_in_table(std::span<const Id> ids) {
  std::unique_lock lock(inserting_);
  if (free_lanes_.empty()) {
    lock.unlock();
    return table_.count(ids, workspace_.threads > 1 ? &inserting_ : nullptr);
  }
  uint8_t* const lane = free_lanes_.back();
  free_lanes_.pop_back();
  lock.unlock();
  const size_t done = table_.count_in(lane, ids);
  lock.lock();
  free_lanes_.push_back(lane);
  return done;
}

void IdCensus::absorb_lanes() {
  for (const Buffer<uint8_t>& lane : lanes_) table_.absorb(workspace_.threads, lane.data());
  free_lanes_.clear();
  lanes_.clear();
}

void IdCensus::empty_table() {
  table_.for_each([&](Id id, uint32_t count) {
    counts_.push({count, id});
    spilled_ = true;
  });
  table_ = {};
  counted_ = 0;
}

void IdCensus::replace_table(std::span<const Id> waiting) {
  ++tables_;
  absorb_lanes();
  const auto widen = [&](Id id) {
    lowest_ = std::min(lowest_, id);
    highest_ = std::max(highest_, id);
  };
  std::ranges::for_each(waiting, widen);
  uint64_t held = 0;
  table_.for_each([&](Id id, uint32_t) { widen(id), ++held; });
  most_held_ = std::max(most_held_, held);
  const uint64_t capacity = std::max(kFirstCapacity, kGrowth * most_held_);

  // An array is several times faster, so it may be several times larger than the hash table.
  const uint64_t largest_array = std::min(table_memory_, 4 * capacity * IdTable::kHashedCost);
  const uint64_t most_ids = largest_array / IdTable::dense_cost(1);
  const uint64_t range = highest_ - lowest_;
  const bool dense = range < most_ids;
  // An array has room on both sides, so that ids that rise or fall steadily replace it only rarely.
  const uint64_t size = dense ? std::min(most_ids, 2 * range + kFirstCapacity)
                              : std::min(capacity, table_memory_ / IdTable::kHashedCost);
  const uint64_t bytes = dense ? IdTable::dense_cost(size) : size * IdTable::kHashedCost;
  const bool moves = (dense || size > 2 * held) && counted_ <= UINT32_MAX / 2 &&
                     table_.bytes() + bytes + 2 * kPageSize <= table_memory_;
  if (!moves) empty_table();
  IdTable next = dense ? IdTable::dense(workspace_.memory,
                                        lowest_ - std::min(lowest_, (size - range - 1) / 2), size)
                       : IdTable::hashed(workspace_.memory, size);
  table_.for_each([&](Id id, uint32_t count) { next.put(id, count); });
  table_ = std::move(next);
  const uint64_t lane = Buffer<uint8_t>::cost(table_.array_size());
  while (dense && lanes_.size() < workspace_.threads &&
         bytes + (lanes_.size() + 1) * lane + kPageSize <= table_memory_)
    free_lanes_.push_back(lanes_.emplace_back(workspace_.memory, table_.array_size()).data());
}

void IdCensus::drain_into(Spill<KeyValue>& list,
                          const std::function<void(size_t, std::span<const KeyValue>)>& observe) {
  absorb_lanes();
  if (spilled_ || !table_.ascends()) {
    return drain([&](std::span<const KeyValue> batch) {
      list.append(batch);
      observe(0, batch);
    });
  }
  const size_t size = table_.array_size();
  const size_t piece = stream_buffer_size<KeyValue>(workspace_.memory);
  std::vector<uint64_t> positions(divide_up(size, piece));
  parallel_ranges(workspace_.threads, size, piece, [&](size_t, size_t begin, size_t end) {
    positions[begin / piece] = table_.used_in(begin, end);
  });
  for (uint64_t& position : positions) position = list.reserve(position);
  const size_t workers =
      workspace_.workers_for(workspace_.memory.grant({Priority::kMain}), piece * sizeof(KeyValue));
  const Buffer<KeyValue> room(workspace_.memory, workers * piece);
  parallel_ranges(workers, size, piece, [&](size_t worker, size_t begin, size_t end) {
    if (table_.used_in(begin, end) == 0) return;
    const auto batch = table_.entries_in(begin, end, &room[worker * piece]);
    list.write(positions[begin / piece], batch);
    observe(worker, batch);
  });
  table_ = {};
}

void IdCensus::drain(const std::function<void(std::span<const KeyValue>)>& visit) {
  absorb_lanes();
  empty_table();
  counts_.drain(visit);
}

}  // namespace windrow
