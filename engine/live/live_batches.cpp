// Events of edges gather, so that threads can share them: by event to find their ends, by source to
// change the out-edges, and by target for all that follows from that.
#include <bit>
#include <tuple>

#include "windrow/base/random.h"
#include "windrow/base/sizes.h"
#include "windrow/engine/live/live_graph.h"

namespace windrow {
namespace {

constexpr size_t kMostWaiting = 4096;

/// Calls `visit` for the items of each stripe, in their order: on all threads while the pool has
/// room for `growth` in a call, and then on one.
template <class Item, class Visit>
void for_each_by_stripes(PagePool& pool, std::array<std::vector<Item>, kStripes>& items,
                         uint64_t growth, const Visit& visit) {
  std::array<size_t, kStripes> done{};
  pool.share(kStripes, growth, [&](uint64_t first, uint64_t end) {
    for (size_t stripe = first; stripe < end; ++stripe) {
      size_t next = 0;
      while (next < items[stripe].size() && pool.has_room(growth)) visit(items[stripe][next++]);
      done[stripe] = next;
    }
  });
  for (size_t stripe = 0; stripe < kStripes; ++stripe) {
    for (Item& item : std::span(items[stripe]).subspan(done[stripe])) visit(item);
  }
}

}  // namespace

void LiveGraph::hold(const Event& event) {
  Waiting held{{event.ends[0].id, event.ends[1].id},
               event.weight,
               {kNoVertex, kNoVertex},
               event.type,
               event.kind};
  for (size_t end = 0; end < 2 && kind_.id_type == IdType::kText; ++end)
    held.ids[end] = texts_.append(event.ends[end].text).size();
  waiting_.push_back(held);
  if (waiting_.size() == kMostWaiting || texts_.size() >= 128 * kKiB) catch_up();
}

VertexName LiveGraph::waiting_name(size_t event, size_t end) const {
  const std::array<Id, 2>& ids = waiting_[event].ids;
  if (kind_.id_type != IdType::kText) return {ids[end]};
  const size_t first = end == 1 ? ids[0] : event > 0 ? waiting_[event - 1].ids[1] : 0;
  return {0, std::string_view(texts_).substr(first, ids[end] - first)};
}

/// Those that exist.
void LiveGraph::find_ends(size_t first, size_t end) {
  for (size_t event = first; event < end; ++event) {
    for (size_t side = 0; side < 2; ++side) {
      const std::optional<Vertex> found = names.find(waiting_name(event, side));
      if (found && facts.get(*found).exists) waiting_[event].ends[side] = *found;
    }
  }
}

/// It adds the ends that are new.
template <class Visit>
void LiveGraph::for_each_waiting_arc(const Visit& visit) {
  for (size_t i = 0; i < waiting_.size(); ++i) {
    Waiting& event = waiting_[i];
    for (size_t side = 0; side < 2; ++side) {
      if (event.ends[side] != kNoVertex) continue;
      const VertexName name = waiting_name(i, side);
      event.ends[side] = event.kind == Event::Kind::kDeleteEdge
                             ? names.find(name).value_or(kNoVertex)
                             : add_vertex(name);
    }
    const auto [source, target] = event.ends;
    if (source == kNoVertex || target == kNoVertex) continue;
    visit(Arc{source, event.kind, {target, 1, event.weight, event.type}, {}});
    if (!kind_.directed && source != target)
      visit(Arc{target, event.kind, {source, 1, event.weight, event.type}, {}});
  }
  waiting_.clear();
  texts_.clear();
}

void LiveGraph::change_arcs_by_stripes() {
  edges.cover(numbered_);
  for_each_by_stripes(pool_, arcs_, edges.out.growth_within(2 * kMostWaiting), [&](Arc& arc) {
    find_before(arc);
    work_out(arc) ? edges.out.put(arc.source, arc.after) : void(arc.source = kNoVertex);
  });
  std::array<std::vector<Arc*>, kStripes> by_target;
  for (std::vector<Arc>& some : arcs_) {
    for (Arc& arc : some) {
      if (arc.source != kNoVertex) by_target[stripe_of(arc.after.neighbor)].push_back(&arc);
    }
  }
  for_each_by_stripes(pool_, by_target, edges.in.growth_within(2 * kMostWaiting), [&](Arc* arc) {
    observer_.edge_changes(arc->source, arc->before, arc->after);
    edges.put_in(arc->source, arc->after);
  });
}

void LiveGraph::change_arc(Arc arc) {
  if (holders_ != nullptr) {
    held_arcs_.push_back(arc);
    if (held_arcs_.size() == 2 * kMostWaiting) change_held_arcs();
    return;
  }
  find_before(arc);
  if (work_out(arc)) put_arc(arc);
}

// The holders are asked once for the batch. An edge that comes up again has changed since.
void LiveGraph::change_held_arcs() {
  if (held_arcs_.empty()) return;
  holders_->find_edges(held_arcs_);
  const auto key = [](const Arc& arc) {
    return std::tuple(arc.source, Vertex{arc.after.neighbor}, EdgeType{arc.after.type});
  };
  std::vector<const Arc*> latest(std::bit_ceil(2 * held_arcs_.size()));
  for (Arc& arc : held_arcs_) {
    size_t place = mix(uint64_t{arc.source} << 32 | arc.after.neighbor) & (latest.size() - 1);
    while (latest[place] != nullptr && key(*latest[place]) != key(arc))
      place = (place + 1) & (latest.size() - 1);
    if (const Arc* earlier = std::exchange(latest[place], &arc)) arc.before = earlier->after;
    if (work_out(arc)) put_arc(arc);
  }
  held_arcs_.clear();
}

void LiveGraph::catch_up() {
  const size_t count = waiting_.size();
  if (count < kWorthThreads ||
      !observer_.takes_threads(numbered_ + static_cast<Vertex>(2 * count))) {
    for_each_waiting_arc([this](const Arc& arc) { change_arc(arc); });
    return change_held_arcs();
  }
  names.cover();
  pool_.share(count, 0, std::bind_front(&LiveGraph::find_ends, this));
  for (std::vector<Arc>& some : arcs_) {
    if (some.capacity() > kMostWaiting / 2) some = std::vector<Arc>();  // It has met a hub.
    some.clear();
  }
  for_each_waiting_arc([this](const Arc& arc) { arcs_[stripe_of(arc.source)].push_back(arc); });
  change_arcs_by_stripes();
}

}  // namespace windrow
