#include "windrow/engine/live/expiry.h"

#include "windrow/base/interrupt.h"

namespace windrow {

void Expiry::push(const Stamp& stamp) {
  uint64_t place = size_++;
  for (; place > 0; place = (place - 1) / 2) {
    const Stamp parent = heap_.get((place - 1) / 2);
    if (parent.time <= stamp.time) break;
    heap_.at(place) = parent;
  }
  heap_.at(place) = stamp;
}

Expiry::Stamp Expiry::pop() {
  const Stamp first = heap_.get(0);
  const Stamp last = heap_.get(--size_);
  uint64_t place = 0;
  for (uint64_t child = 1; child < size_; child = 2 * place + 1) {
    if (child + 1 < size_ && heap_.get(child + 1).time < heap_.get(child).time) ++child;
    const Stamp earlier = heap_.get(child);
    if (last.time <= earlier.time) break;
    heap_.at(std::exchange(place, child)) = earlier;
  }
  heap_.at(place) = last;
  return first;
}

Expiry::Stamp Expiry::latest(Stamp stamp) {
  stamp.time = times_.find(stamp.source, stamp.target, static_cast<EdgeType>(stamp.type)).weight;
  return stamp;
}

void Expiry::add(Stamp stamp) {
  if (!graph_.kind().directed && stamp.source > stamp.target) std::swap(stamp.source, stamp.target);
  const auto type = static_cast<EdgeType>(stamp.type);
  const LiveEdge known = times_.find(stamp.source, stamp.target, type);
  if (known.count == 0) push(stamp);
  if (known.count == 0 || known.weight < stamp.time)
    times_.put(stamp.source, {stamp.target, 1, stamp.time, type});
}

void Expiry::stamp(const Event& event, double time) {
  add({time, graph_.add_vertex(event.ends[0]), graph_.add_vertex(event.ends[1]), event.type});
}

void Expiry::expire(double time, const EventSink& sink) {
  std::string source_text;
  while (size_ > 0 && heap_.get(0).time <= time) {
    check_interrupt();
    const Stamp stamp = latest(pop());
    if (stamp.time > time) {
      push(stamp);
      continue;
    }
    Event event{.kind = Event::Kind::kDeleteEdge, .type = static_cast<EdgeType>(stamp.type)};
    times_.put(stamp.source, {.neighbor = stamp.target, .type = event.type});
    event.ends[0] = graph_.names.name_of(stamp.source);
    event.ends[0].text = source_text = event.ends[0].text;
    event.ends[1] = graph_.names.name_of(stamp.target);
    sink(event);
  }
}

void Expiry::persist(Archive& archive) {
  uint64_t count = size_;
  windrow::persist(archive, count);
  for (uint64_t i = 0; i < count; ++i) {
    Stamp stamp = archive.restoring() ? Stamp{} : latest(heap_.get(i));
    windrow::persist(archive, stamp);
    if (!archive.restoring()) continue;
    archive.expect(std::max(stamp.source, stamp.target) < graph_.numbered() &&
                   stamp.type < std::max<size_t>(graph_.kind().edge_types.size(), 1));
    add(stamp);
  }
}

}  // namespace windrow
