#pragma once

#include <optional>

#include "windrow/engine/engine.h"
#include "windrow/storage/store/write/intervals.h"

namespace windrow {

/// What a subgraph keeps. Each choice applies to what those above it have left.
struct SubgraphOptions {
  /// Adds the vertices to keep to the set; unset for all.
  std::function<void(Frontier&)> vertices;
  std::vector<std::string> types;
  std::optional<double> min_weight;
  std::optional<uint64_t> min_core;
  bool largest_component = false;

  bool replace = false;
  Layout layout;
};

/// Writes the store `path` with a part of the engine's graph. Throws `UsageError` if `options`
/// choose nothing, and `InputError` for types or weights that the graph does not have.
void subgraph(Engine& engine, const SubgraphOptions& options, const std::string& path);

}  // namespace windrow
