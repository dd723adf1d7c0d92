// What the programs for shortest paths share.
#pragma once

#include <cmath>

#include "windrow/programs/registry.h"

namespace windrow {

inline ProgramOption source_option(ProgramInput& source) {
  return ProgramOption("source", "The id to start from", source, InputKind::kVertex)
      .required()
      .positional();
}

/// Writes `as_distance(value)` for each vertex, and reports how many of those are finite.
template <class T, class AsDistance = std::identity>
void write_distances(ProgramRun& run, const VertexState<T>& state, AsDistance as_distance = {}) {
  const uint64_t reached = run.engine().for_each_vertex(
      [&](Vertex, T value) { return uint64_t{as_distance(value) < HUGE_VAL}; }, state);
  run.summarize("reached " + counted(reached, "vertex", "vertices"));
  run.record("reached", reached);
  run.write_values(state, as_distance);
}

}  // namespace windrow
