#pragma once

#include "windrow/engine/checkpoint/archive.h"
#include "windrow/engine/engine.h"

namespace windrow {

/// Vertices by falling priority, each at most once: a binary heap with an index.
class VertexQueue {
 public:
  static constexpr size_t kBytesPerVertex = 12;

  explicit VertexQueue(Engine& engine)
      : heap_(engine.vertex_array<Entry>()), places_(engine.vertex_array<Vertex>()) {}

  [[nodiscard]] bool empty() const { return size_ == 0; }

  /// Adds `vertex`, or raises its priority.
  void push(Vertex vertex, float priority);
  Vertex pop();

  friend void persist(Archive& archive, VertexQueue& queue) {
    persist(archive, queue.size_);
    persist(archive, queue.heap_);
    persist(archive, queue.places_);
  }

 private:
  struct Entry {
    float priority;
    Vertex vertex;
  };

  void put(size_t place, Entry entry);

  size_t size_ = 0;
  VertexArray<Entry> heap_;
  VertexArray<Vertex> places_;  // From 1; 0 for a vertex that is not queued.
};

}  // namespace windrow
