#pragma once

#include "windrow/engine/queries/sources.h"
#include "windrow/programs/paths/distances.h"

namespace windrow {

struct Predecessor {
  Vertex id_index = kNoVertex;
  Vertex vertex = kNoVertex;

  [[nodiscard]] bool exists() const { return vertex != kNoVertex; }
  void offer(Predecessor other) { *this = other.id_index < id_index ? other : *this; }
};

/// Whether an edge lies on a shortest path, given the distances of its ends.
template <class Value>
bool is_tight(Value from, double weight, Value to) {
  return from != kUnreached<Value> && ShortestPaths<Value>().send(from, weight) == to;
}

/// For each vertex that is reached and no source, the vertex before it on a shortest path. Of
/// several that are nearer to the origin, it is the one with the smallest id. They form trees, even
/// where edges have no length.
template <class Value>
VertexState<Predecessor> find_predecessors(Engine& engine, const Origin& origin,
                                           const VertexState<Value>& distances);

}  // namespace windrow
