#pragma once

#include "windrow/base/shared.h"
#include "windrow/programs/communities/places.h"
#include "windrow/programs/communities/tally.h"

namespace windrow {

/// The sum of the degrees in each community. A rank has only the totals of the communities that
/// the vertices which it knows have been in.
class CommunityTotals {
 public:
  /// All totals are 0. `communities` has the community of each vertex of `known`, or is null for
  /// each vertex on its own. `known` must outlive the totals.
  void reset(Engine& engine, const Places& known, const Vertex* communities);

  /// Null if this rank does not have it. Thread-safe.
  [[nodiscard]] Weight* find(Vertex community) const {
    return places_->contains(community) ? &totals_[(*places_)[community]]
                                        : find_latecomer(community);
  }
  /// For a community that this rank has.
  Weight operator[](Vertex community) const { return *find(community); }
  /// If each vertex was on its own at `reset`, or all vertices are known, this has the totals at
  /// the places of the known vertices.
  [[nodiscard]] const Weight* data() const { return totals_.data(); }

  /// Thread-safe. It does nothing if this rank does not have the community.
  void add(Vertex community, Weight amount) const {
    if (Weight* const total = find(community)) add_shared(*total, amount);
  }
  /// From now on, this rank has the community.
  void set(Engine& engine, Vertex community, Weight total);

 private:
  /// A community that came after `reset`, in a hash table that is at most half full.
  struct Latecomer {
    Vertex key;  // The community plus 1, or 0 if the slot is free.
    Weight total;
  };

  [[nodiscard]] Latecomer& slot_for(Vertex community) const;
  [[nodiscard]] Weight* find_latecomer(Vertex community) const;

  Places first_communities_;
  const Places* places_ = nullptr;  // Those, or the known vertices.
  Buffer<Weight> totals_;
  Buffer<Latecomer> latecomers_;
  size_t latecomer_count_ = 0;
};

}  // namespace windrow
