#include "windrow/programs/communities/community_totals.h"

#include "windrow/base/random.h"

namespace windrow {

void CommunityTotals::reset(Engine& engine, const Places& known, const Vertex* communities) {
  latecomers_ = {};
  latecomer_count_ = 0;
  const bool as_vertices = communities == nullptr || known.is_whole();
  first_communities_ =
      as_vertices ? Places() : Places(engine, known.bound(), std::span(communities, known.size()));
  places_ = as_vertices ? &known : &first_communities_;
  if (totals_.size() == places_->size()) {
    parallel_each(engine.workers(), totals_.size(),
                  [totals = totals_.data()](Vertex place) { totals[place] = 0; });
  } else {
    totals_ = {};
    totals_ = engine.memory().allocate<Weight>(places_->size());
  }
}

CommunityTotals::Latecomer& CommunityTotals::slot_for(Vertex community) const {
  for (uint64_t slot = mix(community);; ++slot) {
    Latecomer& found = latecomers_[slot & (latecomers_.size() - 1)];
    if (found.key == 0 || found.key == community + 1) return found;
  }
}

Weight* CommunityTotals::find_latecomer(Vertex community) const {
  if (latecomer_count_ == 0) return nullptr;
  Latecomer& slot = slot_for(community);
  return slot.key == 0 ? nullptr : &slot.total;
}

void CommunityTotals::set(Engine& engine, Vertex community, Weight total) {
  if (Weight* const found = find(community)) {
    *found = total;
    return;
  }
  if (2 * ++latecomer_count_ > latecomers_.size()) {
    constexpr size_t kFirstSlots = 16;
    const Buffer<Latecomer> before = std::exchange(
        latecomers_,
        engine.memory().allocate<Latecomer>(std::max(2 * latecomers_.size(), kFirstSlots)));
    for (const Latecomer& slot : before) {
      if (slot.key != 0) slot_for(slot.key - 1) = slot;
    }
  }
  slot_for(community) = {community + 1, total};
}

}  // namespace windrow
