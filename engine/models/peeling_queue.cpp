#include "windrow/engine/models/peeling_queue.h"

namespace windrow {

PeelingQueue::PeelingQueue(Engine& engine) : engine_(engine), all_(engine.vertex_array<Vertex>()) {
  size_t count = 0;
  for (Vertex vertex = 0; vertex < all_.size(); ++vertex) {
    if (engine.placement().owns(vertex)) all_[count++] = vertex;
  }
  staying_ = all_.first(count);
}

std::optional<uint32_t> PeelingQueue::pop_above(int64_t level, const uint32_t* keys,
                                                Frontier& leaving) {
  staying_ = {staying_.begin(),
              std::remove_if(staying_.begin(), staying_.end(),
                             [&](Vertex vertex) { return keys[vertex] <= level; })};
  uint32_t least = UINT32_MAX;
  for (const Vertex vertex : staying_) least = std::min(least, keys[vertex]);
  least = engine_.placement().combine(least, std::ranges::min);
  if (least == UINT32_MAX) return std::nullopt;
  for (const Vertex vertex : staying_) {
    if (keys[vertex] == least) leaving.add(vertex);
  }
  return least;
}

}  // namespace windrow
