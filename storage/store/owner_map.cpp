#include "windrow/storage/store/owner_map.h"

#include <algorithm>

#include "windrow/base/sizes.h"

namespace windrow {

OwnerMap::OwnerMap(MemoryBudget& memory, Vertex bound, size_t own_part,
                   const std::function<void(const TakeRun&)>& list_runs)
    : bound_(bound), own_part_(own_part), chunks_(memory, divide_up(bound, kChunk)) {
  uint32_t mixed = 0;
  list_runs([&](Interval numbers, size_t) {
    Chunk& first = chunks_[numbers.begin / kChunk];
    if (numbers.begin % kChunk != 0 && first.entry < kMixed) first.entry = kMixed + mixed++;
  });
  mixed_ = {memory, size_t{mixed} * kChunk};
  Vertex own = 0;
  list_runs([&](Interval numbers, size_t owner) {
    while (numbers.size() > 0) {
      Chunk& chunk = chunks_[numbers.begin / kChunk];
      const Vertex offset = numbers.begin % kChunk;
      const Vertex count = std::min(numbers.size(), kChunk - offset);
      if (offset == 0) chunk.own_before = own;
      if (chunk.entry < kMixed) {
        chunk.entry = static_cast<uint32_t>(owner);
      } else {
        std::fill_n(&mixed_[size_t{chunk.entry - kMixed} * kChunk + offset], count, owner);
      }
      own += owner == own_part ? count : 0;
      numbers.begin += count;
    }
  });
}

Vertex OwnerMap::position(Vertex number) const {
  const auto [entry, own_before] = chunks_[number / kChunk];
  if (entry < kMixed) return own_before + number % kChunk;
  uint16_t before = 0;
  for (const uint16_t owner :
       mixed_.span().subspan(size_t{entry - kMixed} * kChunk, number % kChunk))
    before += owner == static_cast<uint16_t>(own_part_) ? 1 : 0;
  return own_before + before;
}

void OwnerMap::mark_own(std::span<uint64_t> words) const {
  for (uint64_t first = 0; first < bound_; first += kChunk) {
    if (const uint32_t entry = chunks_[first / kChunk].entry; entry < kMixed && entry != own_part_)
      continue;
    for (uint64_t number = first; number < std::min<uint64_t>(first + kChunk, bound_); ++number)
      words[number / 64] |= uint64_t{owns(static_cast<Vertex>(number))} << number % 64;
  }
}

}  // namespace windrow
