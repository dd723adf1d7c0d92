#pragma once

#include <memory>
#include <optional>
#include <string>

#include "windrow/storage/io/io_options.h"

namespace windrow {

class Peers;

struct CheckpointOptions {
  std::string folder;  ///< Empty: no checkpoints.
  bool resume = false;
  /// The least time between two. Unset: spaced to cost about 10% of the run.
  std::optional<double> seconds;

  /// Throws `UsageError`.
  void check() const;
};

struct EngineOptions {
  IoOptions io = {};
  /// False makes a weighted graph look unweighted.
  bool use_weights = true;
  CheckpointOptions checkpoint = {};
  /// Vertex state that may be paged is paged if it is larger than this, even where it would fit.
  uint64_t largest_state = UINT64_MAX;
  /// How a part of a partition reaches the other parts.
  std::shared_ptr<Peers> peers = {};
};

}  // namespace windrow
