#include "windrow/engine/models/peeling_queue.h"

#include "windrow/base/parallel.h"

namespace windrow {
namespace {

constexpr size_t kStretch = 1 << 14;

}  // namespace

PeelingQueue::PeelingQueue(Engine& engine)
    : engine_(engine),
      all_(engine.vertex_array<Vertex>()),
      stretches_(divide_up(all_.size(), kStretch)) {
  const Ownership* const owned = engine.placement().ownership();
  parallel_ranges(engine.workers(), all_.size(), kStretch, [&](size_t, Vertex begin, Vertex end) {
    Vertex* next = &all_[begin];
    for (Vertex vertex = begin; vertex < end; ++vertex) {
      if (owned == nullptr || owned->owns(vertex)) *next++ = vertex;
    }
    stretches_[begin / kStretch].staying = {&all_[begin], next};
  });
}

std::optional<uint32_t> PeelingQueue::pop_above(int64_t level, const uint32_t* keys,
                                                Frontier& leaving) {
  std::erase_if(stretches_, [](const Stretch& stretch) { return stretch.staying.empty(); });
  parallel_for(engine_.workers(), stretches_.size(), [&](size_t, uint64_t i) {
    Stretch& stretch = stretches_[i];
    Vertex* kept = stretch.staying.data();
    uint32_t least = UINT32_MAX;
    // Less `floor`, a key that has left wraps round to a large number.
    const auto floor = static_cast<uint32_t>(level + 1);
    for (const Vertex vertex : stretch.staying) {
      const uint32_t key = keys[vertex];
      *kept = vertex;
      kept += key >= floor ? 1 : 0;
      least = std::min(least, key - floor);
    }
    stretch.staying = {stretch.staying.data(), kept};
    stretch.least = stretch.staying.empty() ? UINT32_MAX : least + floor;
  });
  uint32_t least = UINT32_MAX;
  for (const Stretch& stretch : stretches_) least = std::min(least, stretch.least);
  least = engine_.placement().combine(least, std::ranges::min);
  if (least == UINT32_MAX) return std::nullopt;
  parallel_for(engine_.workers(), stretches_.size(), [&](size_t, uint64_t i) {
    if (stretches_[i].least != least) return;
    Frontier::Adder adder(leaving);
    for (const Vertex vertex : stretches_[i].staying) {
      if (keys[vertex] == least) adder.add(vertex);
    }
  });
  return least;
}

}  // namespace windrow
