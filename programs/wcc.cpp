// One scan into a lock-free union-find where that fits on one machine; else the smallest label
// spreads by frontier steps, with paged state.
#include "windrow/programs/wcc.h"

#include <numeric>

#include "windrow/engine/derived_graph.h"
#include "windrow/engine/iterations.h"
#include "windrow/engine/traversal.h"
#include "windrow/storage/store/column.h"

namespace windrow {
namespace {

/// A parent is never larger than its child, so any ancestor is a valid parent and races are
/// harmless.
class Forest {
 public:
  explicit Forest(Vertex* parents) : parents_(parents) {}

  [[nodiscard]] Vertex parent(Vertex vertex) const {
    return at(vertex).load(std::memory_order_relaxed);
  }

  void unite(Vertex a, Vertex b) const {
    while (true) {
      a = root(a);
      b = root(b);
      Vertex larger = std::max(a, b);
      if (a == b ||
          at(larger).compare_exchange_weak(larger, std::min(a, b), std::memory_order_relaxed))
        return;
    }
  }

 private:
  [[nodiscard]] std::atomic_ref<Vertex> at(Vertex vertex) const {
    return std::atomic_ref(parents_[vertex]);
  }

  [[nodiscard]] Vertex root(Vertex vertex) const {
    for (Vertex above = parent(vertex); above != parent(above); above = parent(vertex)) {
      above = parent(above);
      at(vertex).store(above, std::memory_order_relaxed);
      vertex = above;
    }
    return parent(vertex);
  }

  Vertex* parents_;
};

Labels by_union_find(Engine& engine, const std::function<void(Forest)>& join) {
  auto parents = engine.vertex_array<Vertex>();
  std::iota(parents.begin(), parents.end(), 0);
  join(Forest(parents.data()));
  // In place: a root comes before its vertices, so its entry is free to hold their least rank.
  Frontier roots = engine.frontier();
  ColumnReader<uint64_t> ranks(engine.workspace(), engine.named_store(), Part::kRanks);
  for (Vertex vertex = 0; vertex < parents.size(); ++vertex) {
    const auto rank = static_cast<Vertex>(ranks.next());
    Vertex& parent = parents[vertex];
    if (parent == vertex) {
      roots.add(vertex);
      parent = rank;
      continue;
    }
    if (!roots.contains(parent)) parent = parents[parent];
    parents[parent] = std::min(parents[parent], rank);
  }
  for (Vertex vertex = 0; vertex < parents.size(); ++vertex) {
    if (!roots.contains(vertex)) parents[vertex] = parents[parents[vertex]];
  }
  return Labels(std::move(parents));
}

void join_all_edges(Engine& engine, Forest forest) {
  engine.begin_step("joining");
  engine.scan({.edges =
                   [forest](const ShardVisit& at, const EdgeBlock& block) {
                     const Vertex first = at.targets.begin;
                     const Vertex* target = block.targets.data();
                     const Forest local = forest;
                     for (const Vertex source : block.sources) {
                       if (local.parent(source) != local.parent(first + *target))
                         local.unite(source, first + *target);
                       ++target;
                     }
                   },
               .once = true});
}

Labels by_spreading(Engine& engine) {
  const GraphView graph = GraphView::undirected(engine, false, Access::kFetchAndScan);
  Traversal<Vertex> walk(*graph);
  Labels labels = graph->vertex_state<Vertex>();
  engine.read_ranks(labels);
  walk.frontier.add_all();
  Iterations steps(engine, "wcc", labels, walk.frontier);
  for (engine.begin_step("spreading labels", 0); !walk.done(); steps.next()) {
    walk.expand(labels, [](Vertex from, Vertex& to, double) {
      return from < std::exchange(to, std::min(from, to));
    });
  }
  return labels;
}

}  // namespace

Labels wcc(Engine& engine) {
  if (engine.cluster() != nullptr ||
      !engine.fits(sizeof(Vertex), Frontier::cost(engine.vertex_count())))
    return by_spreading(engine);
  return by_union_find(engine, [&](Forest forest) { join_all_edges(engine, forest); });
}

Labels wcc_from(Engine& engine, const EarlierResult& earlier) {
  engine.require_memory("wcc from an earlier result", sizeof(Vertex),
                        Frontier::cost(engine.vertex_count()));
  return by_union_find(engine, [&](Forest forest) {
    earlier.for_each(
        [&](Vertex vertex, uint64_t label) { forest.unite(vertex, static_cast<Vertex>(label)); });
    for_each_pending_edge(engine,
                          [&](Vertex source, Vertex target) { forest.unite(source, target); });
  });
}

}  // namespace windrow
