#include "windrow/storage/sharder/text/text_table.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include <algorithm>
#include <array>

#include "windrow/base/interrupt.h"
#include "windrow/base/parallel.h"
#include "windrow/base/random.h"
#include "windrow/base/shared.h"
#include "windrow/base/sizes.h"
#include "windrow/storage/graph.h"

namespace windrow {
namespace {

constexpr size_t kEntryHead = sizeof(uint32_t) + sizeof(uint16_t);
constexpr size_t kFirstSlots = kPageSize / sizeof(uint64_t);
/// Half may be full. Sorting more texts at once would delay an interrupt.
constexpr size_t kMostSlots = size_t{1} << 25;
constexpr size_t kFewEntries = 16;
constexpr uint64_t kHashHalf = UINT64_MAX << 32;

uint64_t hash_of_text(std::string_view text) { return XXH3_64bits(text.data(), text.size()); }

/// Quicker than a call of memcmp on the short texts that most ids are.
inline bool same_text(std::string_view a, std::string_view b) {
  if (a.size() != b.size() || a.size() < sizeof(uint64_t)) return a == b;
  const size_t last = a.size() - sizeof(uint64_t);
  uint64_t difference = load<uint64_t>(&a[last]) ^ load<uint64_t>(&b[last]);
  for (size_t i = 0; i < last; i += sizeof(uint64_t))
    difference |= load<uint64_t>(&a[i]) ^ load<uint64_t>(&b[i]);
  return difference == 0;
}

uint64_t offset_in(uint64_t slot) { return static_cast<uint32_t>(slot) - uint64_t{1}; }

}  // namespace

TextTable::TextTable(MemoryBudget& budget, uint64_t memory)
    : budget_(budget),
      most_slots_(std::clamp<uint64_t>(round_down(memory / 3, kPageSize) / sizeof(uint64_t),
                                       kFirstSlots, kMostSlots)),
      entries_(budget, std::clamp<uint64_t>(round_down(memory / 12 * 7, kPageSize),
                                            kEntryHead + kLongestTextId, 2 * kGiB)),
      slots_(budget, kFirstSlots) {}

std::string_view TextTable::text_at(uint64_t offset) const {
  return {&entries_[offset] + kEntryHead, load<uint16_t>(&entries_[offset + sizeof(uint32_t)])};
}

size_t TextTable::home(uint64_t hash) const { return scale_down(hash & kHashHalf, slots_.size()); }

inline uint64_t& TextTable::find(std::string_view text, uint64_t hash, uint64_t& held) const {
  for (uint64_t* slot = &slots_[home(hash)];;) {
    held = std::atomic_ref(*slot).load(std::memory_order_acquire);
    if (held == 0 ||
        (((held ^ hash) & kHashHalf) == 0 && same_text(text_at(offset_in(held)), text)))
      return *slot;
    if (++slot == slots_.end()) slot = slots_.begin();
  }
}

bool TextTable::has_entry_room(std::string_view text) const {
  return used_ + kEntryHead + text.size() <= entries_.size();
}

bool TextTable::make_room(std::string_view next) {
  if (!has_entry_room(next)) return false;
  if (size_ < slots_.size() / 2) return true;
  if (slots_.size() == most_slots_) return false;
  // The last table before the largest has a quarter of its size, so both fit at once.
  size_t count = most_slots_;
  while (count / 4 > slots_.size()) count /= 4;
  const Buffer<uint64_t> old = std::exchange(slots_, Buffer<uint64_t>(budget_, count));
  for (const uint64_t held : old) {
    if (held == 0) continue;
    uint64_t* slot = &slots_[home(held)];
    while (*slot != 0) slot = slot + 1 == slots_.end() ? slots_.begin() : slot + 1;
    *slot = held;
  }
  return true;
}

size_t TextTable::number(std::span<const std::string_view> texts, uint32_t* numbers) {
  // A text's slot is asked for `2 * kLead` texts ahead, and its entry `kLead` ahead.
  constexpr size_t kLead = 16;
  std::array<uint64_t, kGroup> hashes;
  std::array<uint16_t, kGroup> missing;
  size_t misses = 0;
  for (size_t ahead = 0; ahead < texts.size() + 2 * kLead; ++ahead) {
    if (ahead < texts.size()) {
      hashes[ahead] = hash_of_text(texts[ahead]);
      __builtin_prefetch(&slots_[home(hashes[ahead])]);
    }
    if (const size_t i = ahead - kLead; i < texts.size()) {
      uint64_t* slot = &slots_[home(hashes[i])];
      uint64_t held = load_shared(*slot);
      while (held != 0 && ((held ^ hashes[i]) & kHashHalf) != 0 && ++slot < slots_.end())
        held = load_shared(*slot);
      prefetch(entries_.data(), offset_in(held));
      prefetch(entries_.data(), offset_in(held) + kEntryHead + texts[i].size() - 1);
    }
    if (ahead < 2 * kLead) continue;
    const size_t i = ahead - 2 * kLead;
    uint64_t held = 0;
    find(texts[i], hashes[i], held);
    if (held != 0) {
      numbers[i] = load<uint32_t>(&entries_[offset_in(held)]);
    } else {
      missing[misses++] = static_cast<uint16_t>(i);
    }
  }
  if (misses == 0) return texts.size();
  const std::lock_guard lock(inserting_);
  for (const size_t i : std::span(missing.data(), misses)) {
    const std::string_view text = texts[i];
    uint64_t held = 0;
    uint64_t& slot = find(text, hashes[i], held);
    if (held == 0) {
      if (!has_entry_room(text) || size_ == slots_.size() / 2) return i;
      store(&entries_[used_], size_++);
      store(&entries_[used_ + sizeof(uint32_t)], static_cast<uint16_t>(text.size()));
      text.copy(&entries_[used_] + kEntryHead, text.size());
      std::atomic_ref(slot).store((hashes[i] & kHashHalf) | (used_ + 1), std::memory_order_release);
      used_ += kEntryHead + text.size();
    }
    numbers[i] = load<uint32_t>(&entries_[offset_in(load_shared(slot))]);
  }
  return texts.size();
}

bool TextTable::all_of(const std::function<bool(std::string_view)>& test) const {
  for (size_t offset = 0; offset < used_; offset += kEntryHead + text_at(offset).size()) {
    if (!test(text_at(offset))) return false;
  }
  return true;
}

void TextTable::set_keys(std::span<KeyValue> entries, size_t depth) const {
  for (size_t i = 0; i < entries.size(); ++i) {
    if (i + kFewEntries < entries.size()) prefetch(entries_.data(), entries[i + kFewEntries].value);
    std::array<char, sizeof(uint64_t)> bytes{};
    text_at(entries[i].value).copy(bytes.data(), bytes.size(), depth);
    entries[i].key = __builtin_bswap64(load<uint64_t>(bytes.data()));
  }
}

/// Sorts by the eight bytes from `depth` on, and then each group of equals by the next eight. The
/// texts are distinct and hold no zero byte, so those of a group have more.
void TextTable::sort(std::span<KeyValue> entries, size_t depth) const {
  constexpr size_t kDeepest = 256;
  check_interrupt();
  sort_by_key_and_value(entries);
  depth += sizeof(uint64_t);
  for (size_t begin = 0, end = 0; begin < entries.size(); begin = end) {
    while (end < entries.size() && entries[end].key == entries[begin].key) ++end;
    const std::span<KeyValue> equals = entries.subspan(begin, end - begin);
    if (equals.size() >= kFewEntries && depth < kDeepest) {
      set_keys(equals, depth);
      sort(equals, depth);
    } else if (equals.size() > 1) {
      std::ranges::sort(equals, {},
                        [&](const KeyValue& entry) { return text_at(entry.value).substr(depth); });
    }
  }
}

void TextTable::drain(size_t workers,
                      const std::function<void(std::string_view, uint32_t)>& visit) {
  const size_t slot_count = slots_.size();
  slots_ = {};
  if (size_ > 0) {
    const Buffer<KeyValue> order(budget_, size_);
    std::string_view prefix = text_at(0);  // Of all texts.
    size_t offset = 0;
    for (KeyValue& entry : order) {
      const std::string_view text = text_at(entry.value = offset);
      if (!text.starts_with(prefix))
        prefix = {prefix.begin(), std::ranges::mismatch(prefix, text).in1};
      offset += kEntryHead + text.size();
    }
    parallel_ranges(workers, order.size(), 1 << 16, [&](size_t, uint64_t begin, uint64_t end) {
      set_keys(order.span().subspan(begin, end - begin), prefix.size());
    });
    const auto pieces = split_by_key(order.span(), workers);
    parallel_for(workers, pieces.size(),
                 [&](size_t, uint64_t piece) { sort(pieces[piece], prefix.size()); });
    for (size_t i = 0; i < order.size(); ++i) {
      if (i + 32 < order.size()) prefetch(entries_.data(), order[i + 32].value);
      visit(text_at(order[i].value), load<uint32_t>(&entries_[order[i].value]));
    }
  }
  slots_ = Buffer<uint64_t>(budget_, slot_count);
  used_ = size_ = 0;
}

}  // namespace windrow
