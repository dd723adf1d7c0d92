#include "windrow/storage/sharder/id_table.h"

#include <algorithm>
#include <array>

#include "windrow/base/parallel.h"
#include "windrow/base/random.h"
#include "windrow/base/shared.h"

namespace windrow {
namespace {

/// How many ids ahead to prefetch.
constexpr size_t kAhead = 64;

}  // namespace

IdTable IdTable::dense(MemoryBudget& memory, Id lowest, uint64_t size) {
  IdTable table;
  table.lowest_ = lowest;
  table.values_ = Buffer<uint32_t>(memory, size);
  return table;
}

IdTable IdTable::hashed(MemoryBudget& memory, uint64_t capacity) {
  IdTable table;
  table.slots_ =
      Buffer<Slot>(memory, std::max(capacity * kHashedCost / sizeof(Slot), capacity + 1));
  table.room_ = capacity;
  return table;
}

size_t IdTable::home(Id id) const { return scale_down(mix(id), slots_.size()); }

IdTable::Slot& IdTable::find(Id id, size_t home) const {
  Slot* slot = &slots_[home];
  while (std::atomic_ref(slot->value).load(std::memory_order_acquire) != 0 &&
         std::bit_cast<Id>(slot->id) != id) {
    if (++slot == slots_.end()) slot = slots_.begin();
  }
  return *slot;
}

/// Calls `visit(position, slot)` for each id until it returns false, and returns that position.
template <class Visit>
size_t IdTable::visit_slots(std::span<const Id> ids, const Visit& visit) const {
  std::array<size_t, kAhead> homes{};
  for (size_t i = 0; i < ids.size() + kAhead; ++i) {
    size_t& pending = homes[i % kAhead];
    if (i >= kAhead && !visit(i - kAhead, find(ids[i - kAhead], pending))) return i - kAhead;
    if (i < ids.size()) {
      pending = home(ids[i]);
      prefetch(slots_.data(), pending);
      prefetch(slots_.data(), pending + 2);
    }
  }
  return ids.size();
}

size_t IdTable::count(std::span<const Id> ids, std::mutex* others) {
  const auto add_one = [others](uint32_t& value) {
    others != nullptr ? add_shared(value, 1) : ++value;
  };
  if (slots_.size() > 0) {
    return visit_slots(ids, [&](size_t i, Slot& found) {
      // The slot was free or had the id. Another thread may have taken it since.
      if (std::atomic_ref(found.value).load(std::memory_order_acquire) != 0 &&
          std::bit_cast<Id>(found.id) == ids[i]) {
        add_one(found.value);
        return true;
      }
      const auto lock =
          others != nullptr ? std::unique_lock(*others) : std::unique_lock<std::mutex>();
      Slot& slot = find(ids[i], static_cast<size_t>(&found - slots_.data()));
      if (load_shared(slot.value) != 0) {
        add_one(slot.value);
        return true;
      }
      if (room_ == 0) return false;
      --room_;
      store(slot.id.data(), ids[i]);
      std::atomic_ref(slot.value).store(1, std::memory_order_release);
      return true;
    });
  }
  uint32_t* values = values_.data();
  const uint64_t size = values_.size();
  const Id lowest = lowest_;
  for (size_t i = 0; i < ids.size(); ++i) {
    if (ids[i] - lowest >= size) return i;
    if (i + kAhead < ids.size()) prefetch(values, ids[i + kAhead] - lowest);
    add_one(values[ids[i] - lowest]);
  }
  return ids.size();
}

size_t IdTable::count_in(uint8_t* bytes, std::span<const Id> ids) {
  uint32_t* values = values_.data();
  const uint64_t size = values_.size();
  const Id lowest = lowest_;
  for (size_t i = 0; i < ids.size(); ++i) {
    const uint64_t place = ids[i] - lowest;
    if (place >= size) return i;
    if (i + kAhead < ids.size()) prefetch(bytes, ids[i + kAhead] - lowest);
    if (++bytes[place] == 0) add_shared(values[place], UINT8_MAX + 1);
  }
  return ids.size();
}

void IdTable::absorb(size_t workers, const uint8_t* bytes) {
  parallel_ranges(workers, values_.size(), 1 << 16, [&](size_t, uint64_t begin, uint64_t end) {
    // The spare ends of an array stay untouched, and so take no memory.
    if (std::all_of(bytes + begin, bytes + end, std::logical_not())) return;
    std::transform(bytes + begin, bytes + end, &values_[begin], &values_[begin], std::plus());
  });
}

void IdTable::put(Id id, uint32_t value) {
  if (slots_.size() > 0) {
    find(id, home(id)) = {std::bit_cast<std::array<uint32_t, 2>>(id), value};
    --room_;
  } else {
    values_[id - lowest_] = value;
  }
}

void IdTable::look_up(std::span<Id> ids) const {
  if (slots_.size() > 0) {
    visit_slots(ids, [&](size_t i, const Slot& slot) {
      ids[i] = slot.value - 1;
      return true;
    });
    return;
  }
  const uint32_t* values = values_.data();
  const Id lowest = lowest_;
  for (size_t i = 0; i < ids.size(); ++i) {
    if (i + kAhead < ids.size()) prefetch(values, ids[i + kAhead] - lowest);
    ids[i] = values[ids[i] - lowest] - 1;
  }
}

size_t IdTable::used_in(size_t begin, size_t end) const {
  return end - begin - std::count(values_.data() + begin, values_.data() + end, 0U);
}

std::span<KeyValue> IdTable::entries_in(size_t begin, size_t end, KeyValue* out) const {
  // Used ids come in no order, so they are picked without a branch.
  const uint32_t* values = values_.data();
  size_t count = 0;
  for (const Id lowest = lowest_; begin < end; ++begin) {
    out[count] = {values[begin], lowest + begin};
    count += values[begin] != 0 ? 1 : 0;
  }
  return {out, count};
}

void IdTable::for_each(const std::function<void(Id, uint32_t)>& visit) const {
  std::array<KeyValue, 256> room;
  for (size_t first = 0; first < values_.size(); first += room.size()) {
    const size_t end = std::min(first + room.size(), values_.size());
    for (const KeyValue& entry : entries_in(first, end, room.data()))
      visit(entry.key, static_cast<uint32_t>(entry.value));
  }
  for (const Slot& slot : slots_) {
    if (slot.value != 0) visit(std::bit_cast<Id>(slot.id), slot.value);
  }
}

}  // namespace windrow
