// A flood's rule says what an edge carries, and what that does to the value at its end:
//
//   Value send(Value source, double weight) const;
//   bool receive(Value& target, Value sent) const;   // True if the target now has to send.
//
// The final values must not depend on the order of the edges.
//
// On several ranks, edges first act on this rank's own copy of a border vertex. If that then has to
// send, its owner receives the copy's value. A rule for which that will not do also has:
//
//   Value take_out(Value& copy) const;               // What goes to the owner.
//   bool take_in(Value& target, Value sent) const;   // As `receive`.
#pragma once

#include <algorithm>
#include <array>
#include <limits>
#include <optional>

#include "windrow/engine/state/frontier.h"

namespace windrow {

/// Shortest paths: a value falls to the least that any edge offers. Smaller values go first, which
/// spares most of the work that a shorter path would undo.
template <class Value>
struct ShortestPaths {
  static constexpr bool kOrdered = true;

  [[nodiscard]] Value send(Value source, double weight) const {
    return source + (std::is_integral_v<Value> ? 1 : static_cast<Value>(weight));
  }

  bool receive(Value& target, Value sent) const {
    if (sent >= target || sent > farthest) return false;
    target = sent;
    return true;
  }

  /// Longer paths do not count.
  Value farthest = std::numeric_limits<Value>::max();
};

/// Edges carry nothing: each just calls `update(target)`. A vertex must send only once.
template <class Value, class Update>
struct Signals {
  static constexpr bool kOrdered = false;

  [[nodiscard]] Value send(Value /*source*/, double /*weight*/) const { return {}; }
  bool receive(Value& target, Value /*sent*/) const { return update(target); }

  Update update;
};

template <class Value, class Update>
Signals<Value, Update> signals(const Update& update) {
  return {update};
}

/// About the median of the members' values; nothing if all members should go on (after Dong, Gu,
/// Sun and Zhang's rho-stepping).
template <class Value>
std::optional<Value> nearer_half(const Frontier& frontier, const Value* values) {
  constexpr size_t kSamples = 31;
  if (frontier.size() <= 2 * kSamples) return std::nullopt;
  std::array<Vertex, kSamples> vertices{};
  frontier.sample(vertices);
  std::array<Value, kSamples> samples{};
  std::ranges::transform(vertices, samples.begin(), [&](Vertex vertex) { return values[vertex]; });
  std::ranges::nth_element(samples, samples.begin() + kSamples / 2);
  return samples[kSamples / 2];
}

}  // namespace windrow
