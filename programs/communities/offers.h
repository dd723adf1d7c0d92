#pragma once

#include "windrow/programs/communities/places.h"
#include "windrow/programs/communities/team.h"

namespace windrow {

/// A value that a rank has for a vertex or a community.
struct Offer {
  Vertex number;
  Vertex value;
};

/// A collective: the ranks offer values, and each keeps the lowest for the numbers that it wants.
class Offers {
 public:
  /// An offer lowers the value at its number's place in `lowest`.
  Offers(const Team& team, const Places& wanted, Vertex* lowest);

  /// At most `kBlockSize` offers. Thread-safe for different workers.
  void add(size_t worker, std::span<const Offer> offers);
  /// Offers `value_of(number, place)` for each number of `places`, on this thread. A value of
  /// `kNoVertex` is no offer. Returns whether there was any.
  bool add_each(const Places& places, const std::function<Vertex(Vertex, Vertex)>& value_of);
  void finish() { broadcast_.finish(); }

 private:
  void take(Offer offer) const;

  const Places& wanted_;
  Vertex* lowest_;
  Team::Broadcast broadcast_;
};

/// An array of `kNoVertex`, which any offer lowers.
VertexArray<Vertex> without_offers(Engine& engine, const Places& wanted);

/// A collective: the values for `wanted`, where `fill` writes the offers of a stretch of this
/// rank's `vertices`, one for each vertex.
VertexArray<Vertex> collect_offers(Engine& engine, const Team& team, Vertex vertices,
                                   const Places& wanted,
                                   const std::function<void(Interval, std::span<Offer>)>& fill);

}  // namespace windrow
