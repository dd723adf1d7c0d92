#include "windrow/programs/paths/distances.h"

#include <fmt/core.h>

#include "windrow/base/random.h"

namespace windrow {

void Origin::for_each(const Engine& engine, const std::function<void(Vertex)>& visit) const {
  if (!sources_) return source_ == kNoVertex ? void() : visit(source_);
  std::array<Vertex, kBlockSize> buffer;
  sources_->for_each_batch({0, engine.vertex_count()}, buffer, [&](std::span<const Vertex> batch) {
    std::ranges::for_each(batch, visit);
  });
}

std::string Origin::name(const Engine& engine) const {
  const std::string limit = farthest < HUGE_VAL ? fmt::format(", up to {}", farthest) : "";
  if (!sources_ && !engine.placement().is_divided())
    return fmt::format("from vertex {}{}", source_, limit);
  uint64_t digest = 0;
  for_each(engine, [&](Vertex source) { digest += mix(source + uint64_t{1}); });
  return fmt::format("from the vertices {:016x}{}", digest_over_ranks(engine, digest), limit);
}

}  // namespace windrow
