#include "windrow/engine/live/adjacency.h"

#include "windrow/base/interrupt.h"
#include "windrow/base/random.h"

namespace windrow {
namespace {

uint64_t home_of(Vertex neighbor, EdgeType type) { return mix(uint64_t{type} << 32 | neighbor); }

}  // namespace

uint64_t EdgeSets::Arena::position_of(const Head& head, Vertex neighbor, EdgeType type) {
  for (uint64_t position = home_of(neighbor, type);; ++position) {
    const LiveEdge edge = slots.get(head.first + (position & head.mask()));
    if (edge.count == 0 || (edge.neighbor == neighbor && edge.type == type))
      return position & head.mask();
  }
}

LiveEdge EdgeSets::find(Vertex vertex, Vertex neighbor, EdgeType type) {
  const Head head = heads_.get(vertex);
  Arena& arena = arenas_.of(vertex);
  const LiveEdge found =
      head.size == 0 ? LiveEdge()
                     : arena.slots.get(head.first + arena.position_of(head, neighbor, type));
  return found.count > 0 ? found : LiveEdge{.neighbor = neighbor, .type = type};
}

/// Moves back the edges that had passed the slot while it was taken.
void EdgeSets::Arena::close_gap(const Head& head, uint64_t gap) {
  for (uint64_t next = (gap + 1) & head.mask();; next = (next + 1) & head.mask()) {
    const LiveEdge edge = slots.get(head.first + next);
    if (edge.count == 0) break;
    if (((next - home_of(edge.neighbor, edge.type)) & head.mask()) < ((next - gap) & head.mask()))
      continue;
    slots.at(head.first + std::exchange(gap, next)) = edge;
  }
  slots.at(head.first + gap) = {};
}

void EdgeSets::Arena::resize(Head& head, uint32_t bits) {
  const Head old = head;
  head.bits = bits;
  if (bits > 0 && free[bits] != 0) {
    head.first = free[bits];
    free[bits] = std::bit_cast<uint64_t>(double{std::exchange(slots.at(head.first), {}).weight});
  } else if (bits > 0) {
    head.first = std::exchange(used, used + head.mask() + 1);
    most_bits = std::max(most_bits, bits);
    slots.cover(used);
  }
  if (old.bits == 0) return;
  for (uint64_t slot = old.first; slot <= old.first + old.mask(); ++slot) {
    const LiveEdge edge = std::exchange(slots.at(slot), {});
    if (edge.count > 0) slots.at(head.first + position_of(head, edge.neighbor, edge.type)) = edge;
  }
  slots.at(old.first).weight = std::bit_cast<double>(std::exchange(free[old.bits], old.first));
}

void EdgeSets::put(Vertex vertex, const LiveEdge& edge) {
  Head head = heads_.get(vertex);
  Arena& arena = arenas_.of(vertex);
  if (head.bits == 0) arena.resize(head, 2);
  const uint64_t position = arena.position_of(head, edge.neighbor, edge.type);
  const bool existed = std::exchange(arena.slots.at(head.first + position), edge).count > 0;
  head.size += (edge.count > 0 ? 1 : 0) - (existed ? 1 : 0);
  if (edge.count == 0) arena.close_gap(head, position);
  // At most three quarters full, and at least an eighth, which keeps `for_each` quick.
  const uint64_t slots = head.mask() + 1;
  if (head.size == 0 || 4 * uint64_t{head.size} > 3 * slots || 8 * uint64_t{head.size} < slots)
    arena.resize(head, head.size == 0 ? 0 : static_cast<uint32_t>(std::bit_width(head.size)) + 1);
  heads_.at(vertex) = head;
}

uint64_t EdgeSets::bytes() const {
  uint64_t slots = 0;
  for (size_t stripe = 0; stripe < kStripes; ++stripe) slots += arenas_[stripe].used;
  return slots * sizeof(LiveEdge);
}

uint64_t EdgeSets::growth_within(uint64_t puts) const {
  uint32_t bits = 0;
  for (size_t stripe = 0; stripe < kStripes; ++stripe)
    bits = std::max(bits, arenas_[stripe].most_bits);
  return 4 * ((uint64_t{1} << bits) + puts) * sizeof(LiveEdge);
}

void Adjacency::put_in(Vertex source, LiveEdge edge) {
  const Vertex target = edge.neighbor;
  edge.neighbor = source;
  in.put(target, edge);
}

void Adjacency::put(Vertex source, const LiveEdge& edge) {
  out.put(source, edge);
  if (!loading_) put_in(source, edge);
}

void Adjacency::end_loading(Vertex vertices) {
  if (!std::exchange(loading_, false)) return;
  constexpr Vertex kRun = 64;  // Short runs of targets share hubs out evenly.
  const uint64_t passes =
      std::min(divide_up(2 * out.bytes(), pool_.resident_bytes()), divide_up(vertices, kRun));
  for (uint64_t pass = 0; pass < passes; ++pass) {
    for (Vertex source = 0; source < vertices; ++source) {
      check_interrupt();
      out.for_each(source, [&](const LiveEdge& edge) {
        if (edge.neighbor / kRun % static_cast<Vertex>(passes) == pass) put_in(source, edge);
      });
    }
  }
}

}  // namespace windrow
