#pragma once

#include <optional>

#include "windrow/engine/engine.h"

namespace windrow {

/// Hands out the vertices in rising order of a key, such as a degree, that falls as others leave.
template <class Key>
class PeelingQueue {
 public:
  explicit PeelingQueue(Engine& engine);

  /// Finds the least key above `level`, and adds the vertices that have it to `leaving`. Returns
  /// that key, or nothing if no vertex is left. `level` may only rise. On several ranks it is a
  /// collective.
  std::optional<uint32_t> pop_above(int64_t level, const VertexState<Key>& keys, Frontier& leaving);

 private:
  /// What one worker looks through.
  struct Stretch {
    size_t first_word;
    size_t end_word;
    uint32_t least = 0;
  };

  /// Drops the vertices whose keys are below `floor`, moves those at it to `leaving`, and finds the
  /// least key.
  void sift(size_t worker, Stretch& stretch, uint32_t floor, const VertexState<Key>& keys,
            Frontier& leaving);

  Engine& engine_;
  Buffer<uint64_t> staying_;  // A bit for each vertex.
  Buffer<Key> room_;          // For each worker's stretch of paged keys.
  std::vector<Stretch> stretches_;
};

}  // namespace windrow
