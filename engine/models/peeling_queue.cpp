#include "windrow/engine/models/peeling_queue.h"

#include "windrow/base/parallel.h"

namespace windrow {
namespace {

constexpr size_t kWordsInStretch = 256;

}  // namespace

template <class Key>
PeelingQueue<Key>::PeelingQueue(Engine& engine)
    : engine_(engine),
      staying_(engine.memory().allocate<uint64_t>(divide_up(engine.vertex_count(), 64))),
      room_(engine.memory().allocate<Key>(engine.workers() * 64 *
                                          std::min(kWordsInStretch, staying_.size()))) {
  const Ownership* const owned = engine.placement().ownership();
  for (size_t word = 0; word < staying_.size(); ++word) {
    staying_[word] = owned != nullptr ? owned->core().words()[word]
                                      : word_mask(word, {0, engine.vertex_count()});
    if (word % kWordsInStretch == 0)
      stretches_.push_back({word, std::min(word + kWordsInStretch, staying_.size())});
  }
}

template <class Key>
void PeelingQueue<Key>::sift(size_t worker, Stretch& stretch, uint32_t floor,
                             const VertexState<Key>& keys, Frontier& leaving) {
  const auto first = static_cast<Vertex>(64 * stretch.first_word);
  const Key* own = keys.in_memory() ? keys.data() + first : nullptr;
  if (own == nullptr) {
    const auto room =
        room_.span().subspan(worker * (room_.size() / engine_.workers()),
                             std::min<size_t>(64 * stretch.end_word, keys.size()) - first);
    keys.read(first, room);
    own = room.data();
  }
  Frontier::Adder adder(leaving);
  // Less `floor`, a key that has left wraps round to a large number.
  uint32_t least = UINT32_MAX;
  for (size_t word = stretch.first_word; word < stretch.end_word; ++word, own += 64) {
    uint64_t above = 0;
    uint64_t at = 0;
    for (uint64_t left = staying_[word]; left != 0; left &= left - 1) {
      const uint32_t key = own[std::countr_zero(left)];
      above |= left & (0 - left) & (0 - uint64_t{key > floor});
      at |= left & (0 - left) & (0 - uint64_t{key == floor});
      least = std::min(least, key - floor);
    }
    staying_[word] = above;
    for (; at != 0; at &= at - 1) adder.add(static_cast<Vertex>(64 * word + std::countr_zero(at)));
  }
  stretch.least = least < UINT32_MAX - floor ? least + floor : UINT32_MAX;
  while (stretch.first_word < stretch.end_word && staying_[stretch.first_word] == 0)
    ++stretch.first_word;
  while (stretch.first_word < stretch.end_word && staying_[stretch.end_word - 1] == 0)
    --stretch.end_word;
}

template <class Key>
std::optional<uint32_t> PeelingQueue<Key>::pop_above(int64_t level, const VertexState<Key>& keys,
                                                     Frontier& leaving) {
  std::erase_if(stretches_,
                [](const Stretch& stretch) { return stretch.first_word == stretch.end_word; });
  // Most levels have vertices, so the first pass takes those of the next.
  const auto next = static_cast<uint32_t>(level + 1);
  parallel_for(engine_.workers(), stretches_.size(), [&](size_t worker, uint64_t i) {
    sift(worker, stretches_[i], next, keys, leaving);
  });
  uint32_t least = UINT32_MAX;
  for (const Stretch& stretch : stretches_) least = std::min(least, stretch.least);
  least = engine_.placement().combine(least, std::ranges::min);
  if (least == UINT32_MAX) return std::nullopt;
  parallel_for(engine_.workers(), least > next ? stretches_.size() : 0,
               [&](size_t worker, uint64_t i) {
                 if (stretches_[i].least == least)
                   sift(worker, stretches_[i], least, keys, leaving);
               });
  return least;
}

template class PeelingQueue<uint16_t>;
template class PeelingQueue<uint32_t>;

}  // namespace windrow
