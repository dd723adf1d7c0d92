// Distances along out-edges, in hops or by weight.
#pragma once

#include <cmath>
#include <optional>

#include "windrow/engine/models/flood.h"

namespace windrow {

using Depth = uint32_t;

/// The distance of a vertex that no path leads to.
template <class Value>
inline constexpr Value kUnreached = std::is_integral_v<Value>
                                        ? std::numeric_limits<Value>::max()
                                        : std::numeric_limits<Value>::infinity();
/// Whether distances of this type count weights.
template <class Value>
inline constexpr bool kByWeight = std::is_floating_point_v<Value>;

template <class Value>
double as_real(Value distance) {
  return distance == kUnreached<Value> ? HUGE_VAL : distance;
}

/// Where a search starts, and how far it goes.
class Origin {
 public:
  /// On a rank that lacks the source, it is `kNoVertex`.
  explicit Origin(Vertex source) : source_(source) {}
  explicit Origin(Frontier sources) : sources_(std::move(sources)) {}

  double farthest = HUGE_VAL;

  [[nodiscard]] bool contains(Vertex vertex) const {
    return sources_ ? sources_->contains(vertex) : vertex == source_;
  }
  /// In ascending order.
  void for_each(const Engine& engine, const std::function<void(Vertex)>& visit) const;
  /// For the identity of a checkpoint.
  [[nodiscard]] std::string name(const Engine& engine) const;

 private:
  Vertex source_ = 0;
  std::optional<Frontier> sources_;
};

/// A search that is about to take its first step.
template <class Value>
struct Search {
  Search(Engine& engine, const Origin& origin)
      : walk(engine, kByWeight<Value>),
        distances(engine.vertex_state<Value>(kUnreached<Value>)),
        flood(engine, walk, distances, kByWeight<Value>) {
    rule.farthest = static_cast<Value>(std::min<double>(origin.farthest, rule.farthest));
    origin.for_each(engine, [&](Vertex source) {
      distances.set(source, 0);
      walk.frontier.add(source);
    });
  }

  Traversal<Value> walk;
  VertexState<Value> distances;
  Flood<Value> flood;
  ShortestPaths<Value> rule;
};

/// Hops from the nearest source to every vertex.
VertexState<Depth> bfs(Engine& engine, const Origin& origin);
/// The same by weight. No weight may be negative.
VertexState<double> sssp(Engine& engine, const Origin& origin);

}  // namespace windrow
