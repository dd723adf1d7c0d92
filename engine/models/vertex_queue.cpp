#include "windrow/engine/models/vertex_queue.h"

namespace windrow {

void VertexQueue::put(size_t place, Entry entry) {
  heap_[place - 1] = entry;
  places_[entry.vertex] = static_cast<Vertex>(place);
}

void VertexQueue::push(Vertex vertex, float priority) {
  size_t place = places_[vertex];
  if (place != 0 && !(priority > heap_[place - 1].priority)) return;
  if (place == 0) place = ++size_;
  for (; place > 1 && heap_[place / 2 - 1].priority < priority; place /= 2)
    put(place, heap_[place / 2 - 1]);
  put(place, {priority, vertex});
}

Vertex VertexQueue::pop() {
  const Vertex top = heap_[0].vertex;
  const Entry last = heap_[--size_];
  size_t place = 1;
  for (size_t child = 2; child <= size_; place = child, child *= 2) {
    if (child < size_ && heap_[child].priority > heap_[child - 1].priority) ++child;
    if (!(heap_[child - 1].priority > last.priority)) break;
    put(place, heap_[child - 1]);
  }
  put(place, last);
  places_[top] = 0;
  return top;
}

}  // namespace windrow
