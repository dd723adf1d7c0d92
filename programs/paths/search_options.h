#pragma once

#include "windrow/programs/paths/distances.h"
#include "windrow/programs/registry.h"

namespace windrow {

/// The options that `bfs` and `sssp` share, and what they ask to be written.
struct SearchOptions {
  ProgramInput source;
  ProgramInput sources;
  ProgramInput target;
  std::optional<double> max_distance;
  bool predecessors = false;

  ProgramOptions list();
  /// Throws `UsageError`.
  void check() const;

  template <class Value>
  void perform(ProgramRun& run, VertexState<Value> (*search)(Engine&, const Origin&)) const;
};

}  // namespace windrow
