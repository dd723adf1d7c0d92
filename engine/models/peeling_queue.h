#pragma once

#include <optional>

#include "windrow/engine/engine.h"

namespace windrow {

/// Hands out the vertices in rising order of a key, such as a degree, that falls as others leave.
class PeelingQueue {
 public:
  static constexpr size_t kBytesPerVertex = sizeof(Vertex);

  explicit PeelingQueue(Engine& engine);

  /// Finds the least key above `level`, and adds the vertices that have it to `leaving`. Returns
  /// that key, or nothing if no vertex is left. `level` may only rise. On several ranks it is a
  /// collective.
  std::optional<uint32_t> pop_above(int64_t level, const uint32_t* keys, Frontier& leaving);

 private:
  /// A piece of `all_`, which one worker looks through.
  struct Stretch {
    std::span<Vertex> staying;
    uint32_t least = 0;
  };

  Engine& engine_;
  VertexArray<Vertex> all_;
  std::vector<Stretch> stretches_;
};

}  // namespace windrow
