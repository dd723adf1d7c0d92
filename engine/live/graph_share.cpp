#include "windrow/engine/live/graph_share.h"

#include <algorithm>

namespace windrow {

Vertex GraphShare::slot_of(Vertex vertex) {
  if (const Vertex known = places_.get(vertex).slot; known != 0) return known - 1;
  slots_.at(slot_count_) = {vertex, kUnknownMaster};
  places_.at(vertex).slot = ++slot_count_;
  return slot_count_ - 1;
}

LiveEdge GraphShare::find(Vertex source, Vertex target, EdgeType type) {
  const Vertex from = places_.get(source).slot;
  const Vertex to = places_.get(target).slot;
  LiveEdge edge = from != 0 && to != 0 ? edges.out.find(from - 1, to - 1, type) : LiveEdge{};
  edge.neighbor = target;
  edge.type = type;
  return edge;
}

uint32_t GraphShare::degree(Vertex vertex, bool outgoing) {
  const Vertex slot = places_.get(vertex).slot;
  return slot == 0 ? 0 : (outgoing ? edges.out : edges.in).size_of(slot - 1);
}

void GraphShare::set_features(Vertex vertex, std::span<const float> values) {
  if (places_.get(vertex).feature_row == 0) {
    if (values.empty()) return;
    places_.at(vertex).feature_row = ++feature_rows_;
  }
  auto* row = features_.write<float>(places_.get(vertex).feature_row);
  std::fill(std::ranges::copy(values, row).out, row + columns(), 0);
}

}  // namespace windrow
