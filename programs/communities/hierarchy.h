#pragma once

#include <optional>

#include "windrow/programs/analytics/labels.h"
#include "windrow/programs/communities/places.h"
#include "windrow/programs/communities/team.h"

namespace windrow {

/// What Louvain and Leiden carry from one level to the next.
struct Hierarchy {
  Places finest;  ///< The vertices of the user's graph that this rank knows.
  /// For each of those, the vertex of the current graph that it is in.
  VertexState<Vertex> members;
  /// The vertices of the current graph that this rank knows. None while that is the user's graph.
  std::optional<Places> coarse;
  /// Of the current graph's known vertices.
  VertexArray<Vertex> communities;

  [[nodiscard]] const Places& known() const { return coarse ? *coarse : finest; }
};

/// A copy in memory.
VertexArray<Vertex> loaded(Engine& engine, const VertexState<Vertex>& state);

/// Collective: takes each vertex of the current graph for a community, and labels the vertices of
/// the user's graph with the smallest id in theirs.
Labels label_members(Engine& engine, const Team& team, Hierarchy hierarchy);

}  // namespace windrow
