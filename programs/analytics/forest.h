#pragma once

#include "windrow/base/parallel.h"
#include "windrow/base/shared.h"
#include "windrow/engine/engine.h"

namespace windrow {

/// Union-find on an array of parents, for any number of threads. A parent is never larger than its
/// child, so any ancestor is a valid parent and races are harmless.
class Forest {
 public:
  /// Each of `count` vertices starts alone. Returns each one's root, which is the smallest vertex
  /// of its set, after `join` has united what it will.
  static VertexArray<Vertex> roots_after(Engine& engine, Vertex count,
                                         const std::function<void(Forest)>& join) {
    auto parents = engine.memory().allocate<Vertex>(count);
    const Forest forest(parents.data());
    parallel_each(engine.workers(), count,
                  [forest](Vertex vertex) { forest.parents_[vertex] = vertex; });
    join(forest);
    parallel_each(engine.workers(), count, [forest](Vertex vertex) {
      Vertex above = forest.parent(vertex);
      while (above != forest.parent(above)) above = forest.parent(above);
      store_shared(forest.parents_[vertex], above);
    });
    return parents;
  }

  [[nodiscard]] Vertex parent(Vertex vertex) const { return load_shared(parents_[vertex]); }

  void unite(Vertex a, Vertex b) const {
    while (true) {
      a = root(a);
      b = root(b);
      Vertex larger = std::max(a, b);
      if (a == b || replace_shared(parents_[larger], larger, std::min(a, b))) return;
    }
  }

 private:
  explicit Forest(Vertex* parents) : parents_(parents) {}

  [[nodiscard]] Vertex root(Vertex vertex) const {
    for (Vertex above = parent(vertex); above != parent(above); above = parent(vertex)) {
      above = parent(above);
      store_shared(parents_[vertex], above);
      vertex = above;
    }
    return parent(vertex);
  }

  Vertex* parents_;
};

}  // namespace windrow
