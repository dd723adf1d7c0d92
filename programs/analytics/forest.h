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
    find_roots(engine, 0, parents.span(), join);
    return parents;
  }

  /// The same for a window of vertices from `first` on. Vertices below the window count as roots.
  static void find_roots(Engine& engine, Vertex first, std::span<Vertex> roots,
                         const std::function<void(Forest)>& join) {
    const Forest forest(first, roots.data());
    parallel_each(engine.workers(), roots.size(), [forest](Vertex place) {
      forest.parents_[place] = static_cast<Vertex>(forest.first_ + place);
    });
    join(forest);
    parallel_each(engine.workers(), roots.size(), [forest](Vertex place) {
      Vertex above = load_shared(forest.parents_[place]);
      while (above != forest.parent(above)) above = forest.parent(above);
      store_shared(forest.parents_[place], above);
    });
  }

  [[nodiscard]] Vertex parent(Vertex vertex) const {
    return vertex < first_ ? vertex : load_shared(parents_[vertex - first_]);
  }

  /// If both roots lie below the window, it calls `defer(larger, smaller)` with them instead.
  template <class Defer>
  void unite(Vertex a, Vertex b, const Defer& defer) const {
    while (true) {
      a = root(a);
      b = root(b);
      if (a == b) return;
      Vertex larger = std::max(a, b);
      if (larger < first_) return defer(larger, std::min(a, b));
      if (replace_shared(parents_[larger - first_], larger, std::min(a, b))) return;
    }
  }

  void unite(Vertex a, Vertex b) const {
    unite(a, b, [](Vertex, Vertex) {});
  }

  /// For a forest of all vertices, while no other thread unites. Returns whether the two were
  /// apart.
  [[nodiscard]] bool unite_alone(Vertex a, Vertex b) const {
    a = root(a);
    b = root(b);
    store_shared(parents_[std::max(a, b)], std::min(a, b));
    return a != b;
  }

  void prefetch(Vertex vertex) const { windrow::prefetch(parents_, vertex - first_); }

  [[nodiscard]] Vertex root(Vertex vertex) const {
    for (Vertex above = parent(vertex); above != parent(above); above = parent(vertex)) {
      above = parent(above);
      store_shared(parents_[vertex - first_], above);
      vertex = above;
    }
    return parent(vertex);
  }

 private:
  Forest(Vertex first, Vertex* parents) : first_(first), parents_(parents) {}

  size_t first_;
  Vertex* parents_;
};

}  // namespace windrow
