#include "windrow/storage/sharder/text/text_table.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include <algorithm>
#include <array>

#include "windrow/base/interrupt.h"
#include "windrow/base/random.h"
#include "windrow/base/sizes.h"
#include "windrow/storage/graph.h"

namespace windrow {
namespace {

constexpr size_t kEntryHead = sizeof(uint32_t) + sizeof(uint16_t);
constexpr size_t kFirstSlots = kPageSize / sizeof(uint64_t);
/// Half may be full. Sorting more texts at once would delay an interrupt.
constexpr size_t kMostSlots = size_t{1} << 25;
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
      most_slots_(std::clamp<uint64_t>(round_down(memory / 8 * 3, kPageSize) / sizeof(uint64_t),
                                       kFirstSlots, kMostSlots)),
      entries_(budget, std::clamp<uint64_t>(round_down(memory / 8 * 5, kPageSize),
                                            kEntryHead + kLongestTextId, 2 * kGiB)),
      slots_(budget, kFirstSlots) {}

std::string_view TextTable::text_at(uint64_t offset) const {
  return {&entries_[offset] + kEntryHead, load<uint16_t>(&entries_[offset + sizeof(uint32_t)])};
}

size_t TextTable::home(uint64_t hash) const { return scale_down(hash << 32, slots_.size()); }

inline uint64_t& TextTable::find(std::string_view text, uint64_t hash) const {
  for (uint64_t* slot = &slots_[home(hash)];;) {
    if (*slot == 0 ||
        (((*slot ^ hash) & kHashHalf) == 0 && same_text(text_at(offset_in(*slot)), text)))
      return *slot;
    if (++slot == slots_.end()) slot = slots_.begin();
  }
}

bool TextTable::grow() {
  const size_t count = std::min(4 * slots_.size(), most_slots_);
  if (count == slots_.size()) return false;
  slots_ = {};
  slots_ = Buffer<uint64_t>(budget_, count);
  for (size_t offset = 0; offset < used_; offset += kEntryHead + text_at(offset).size()) {
    const uint64_t hash = hash_of_text(text_at(offset));
    find(text_at(offset), hash) = (hash & kHashHalf) | (offset + 1);
  }
  return true;
}

size_t TextTable::number(std::span<const std::string_view> texts, uint64_t base,
                         uint64_t* numbers) {
  // A text's slot is asked for `2 * kLead` texts ahead, and its entry `kLead` ahead.
  constexpr size_t kLead = 16;
  std::array<uint64_t, kGroup> hashes;
  for (size_t ahead = 0; ahead < texts.size() + 2 * kLead; ++ahead) {
    if (ahead < texts.size()) {
      hashes[ahead] = hash_of_text(texts[ahead]);
      __builtin_prefetch(&slots_[home(hashes[ahead])]);
    }
    if (const size_t i = ahead - kLead; i < texts.size()) {
      const uint64_t* slot = &slots_[home(hashes[i])];
      while (*slot != 0 && ((*slot ^ hashes[i]) & kHashHalf) != 0 && slot + 1 < slots_.end())
        ++slot;
      prefetch(entries_.data(), offset_in(*slot));
      prefetch(entries_.data(), offset_in(*slot) + kEntryHead + texts[i].size() - 1);
    }
    if (ahead < 2 * kLead) continue;
    const size_t i = ahead - 2 * kLead;
    const std::string_view text = texts[i];
    uint64_t* slot = &find(text, hashes[i]);
    if (*slot == 0) {
      if (used_ + kEntryHead + text.size() > entries_.size()) return i;
      if (size_ == slots_.size() / 2) {
        if (!grow()) return i;
        slot = &find(text, hashes[i]);
      }
      *slot = (hashes[i] & kHashHalf) | (used_ + 1);
      store(&entries_[used_], size_++);
      store(&entries_[used_ + sizeof(uint32_t)], static_cast<uint16_t>(text.size()));
      used_ += kEntryHead + text.copy(&entries_[used_] + kEntryHead, text.size());
    }
    numbers[i] = base + load<uint32_t>(&entries_[offset_in(*slot)]);
  }
  return texts.size();
}

/// Sorts by the eight bytes from `depth` on, and then each group of equals by the next eight. The
/// texts are distinct and hold no zero byte, so those of a group have more.
void TextTable::sort(std::span<KeyValue> entries, size_t depth) const {
  constexpr size_t kFewEntries = 16;
  constexpr size_t kDeepest = 256;
  if (entries.size() < kFewEntries || depth == kDeepest) {
    return std::sort(entries.begin(), entries.end(), [&](const KeyValue& a, const KeyValue& b) {
      return text_at(a.value).substr(depth) < text_at(b.value).substr(depth);
    });
  }
  check_interrupt();
  for (size_t i = 0; i < entries.size(); ++i) {
    if (i + kFewEntries < entries.size()) prefetch(entries_.data(), entries[i + kFewEntries].value);
    std::array<char, sizeof(uint64_t)> bytes{};
    text_at(entries[i].value).copy(bytes.data(), bytes.size(), depth);
    entries[i].key = __builtin_bswap64(load<uint64_t>(bytes.data()));
  }
  sort_by_key_and_value(entries);
  for (size_t begin = 0, end = 0; begin < entries.size(); begin = end) {
    while (end < entries.size() && entries[end].key == entries[begin].key) ++end;
    if (end - begin > 1) sort(entries.subspan(begin, end - begin), depth + sizeof(uint64_t));
  }
}

void TextTable::drain(const std::function<void(std::string_view, uint32_t)>& visit) {
  const size_t slot_count = slots_.size();
  slots_ = {};
  {
    const Buffer<KeyValue> order(budget_, size_);
    size_t offset = 0;
    for (KeyValue& entry : order) {
      entry.value = offset;
      offset += kEntryHead + text_at(offset).size();
    }
    sort(order.span(), 0);
    for (size_t i = 0; i < order.size(); ++i) {
      if (i + 32 < order.size()) prefetch(entries_.data(), order[i + 32].value);
      visit(text_at(order[i].value), load<uint32_t>(&entries_[order[i].value]));
    }
  }
  slots_ = Buffer<uint64_t>(budget_, slot_count);
  used_ = size_ = 0;
}

}  // namespace windrow
