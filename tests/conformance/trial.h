#pragma once

#include <functional>

#include "support/graphs.h"
#include "support/programs.h"

namespace windrow::test {

/// One program on one random graph, in one of the engine's modes.
struct Trial {
  RandomCase& sample;
  const PlainGraph& graph;
  /// Runs the program in that mode.
  std::function<CollectedResult(const Settings&)> run;
  /// Runs any program on the same store with one thread and ample memory.
  std::function<CollectedResult(const std::string& name, const Settings&)> run_plainly;

  [[nodiscard]] size_t any_vertex() const { return sample.random.below(graph.ids.size()); }
  [[nodiscard]] std::string id_of(size_t vertex) const { return std::to_string(graph.ids[vertex]); }
};

/// For each program, a function that runs the trial and checks the result against a reference.
const std::map<std::string, void (*)(const Trial&)>& conformance_checks();

}  // namespace windrow::test
