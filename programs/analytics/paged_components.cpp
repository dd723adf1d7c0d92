// Union-find takes one window of vertices at a time, from the last to the first. An edge belongs to
// the window of its larger end. A set that has two ways out of the window keeps one, and passes an
// edge between the two on to an earlier window (after Sibeyn's node reduction).
#include "windrow/programs/analytics/paged_components.h"

#include <array>
#include <vector>

#include "windrow/engine/models/vertex_windows.h"
#include "windrow/programs/analytics/forest.h"
#include "windrow/storage/io/spill_buckets.h"
#include "windrow/storage/sort/edge_records.h"
#include "windrow/storage/store/column.h"

namespace windrow {
namespace {

/// Calls `visit(worker, source, target)` for the edges whose larger end is in `window`, and for an
/// undirected edge in at least one direction.
template <class Visit>
void scan_window(Engine& engine, Interval window, const Visit& visit) {
  const auto overlap = [](Interval a, Interval b) { return a.begin < b.end && b.begin < a.end; };
  const auto scan = [&](Interval sources, Interval targets) {
    engine.scan(
        {.edges =
             [&](const ShardVisit& at, const EdgeBlock& block) {
               const EdgeBlock own = block.from(sources);
               for (size_t i = 0; i < own.sources.size(); ++i) {
                 const Vertex target = at.targets.begin + own.targets[i];
                 if (targets.contains(target)) visit(at.worker, own.sources[i], target);
               }
             },
         .wants_shard =
             [&](size_t shard) { return overlap(engine.graph().shards[shard].targets, targets); },
         .wants_sources = [&](Interval some) { return overlap(some, sources); },
         .once = true});
  };
  scan({0, window.end}, window);
  if (engine.graph().directed && window.begin > 0) scan(window, {0, window.begin});
}

/// Gives each vertex its root, or a smaller vertex of its component in an earlier window.
void join_by_windows(Engine& engine, const VertexWindows<Vertex>& windows,
                     VertexState<Vertex>& parents) {
  SpillBuckets<uint64_t> deferred(engine.workspace(), windows.size(),
                                  engine.memory().grant({Priority::kMinor}));
  // Many edges lead from a large component to the same hubs.
  constexpr size_t kRecent = 1 << 13;
  const auto recent = engine.memory().allocate<uint64_t>(engine.workers() * kRecent);
  engine.begin_step("joining");
  for (size_t i = windows.size(); i-- > 0;) {
    Forest::find_roots(engine, windows[i].begin, windows.values(i), [&](Forest forest) {
      const auto unite = [&, forest](size_t worker, Vertex a, Vertex b) {
        if (forest.parent(a) == forest.parent(b)) return;
        forest.unite(a, b, [&](Vertex larger, Vertex smaller) {
          const auto edge = edge_record<uint64_t>(larger, smaller, 1);
          if (std::exchange(recent[worker * kRecent + (larger ^ smaller) % kRecent], edge) != edge)
            deferred.push(worker, windows.window_of(larger), edge);
        });
      };
      scan_window(engine, windows[i], unite);
      deferred.drain(i, [&](size_t worker, std::span<const uint64_t> edges) {
        for (const uint64_t edge : edges) unite(worker, source_of(edge), target_of(edge));
      });
    });
    write_range(engine, parents, windows[i].begin, windows.values(i));
  }
}

/// Replaces each parent by the root above it. Roots are found from the first window to the last.
void find_roots(Engine& engine, const VertexWindows<Vertex>& windows,
                VertexState<Vertex>& parents) {
  for (size_t i = 0; i + 1 < windows.size(); ++i) {
    const Interval window = windows[i];
    const std::span<Vertex> roots = windows.values(i);
    read_range(engine, parents, window.begin, roots);
    for_each_interval(engine, [&](const ShardVisit& at) {
      if (at.targets.end <= window.end) return;
      for (Vertex& parent : parents.open(at)) {
        if (window.contains(parent)) parent = roots[parent - window.begin];
      }
      parents.close(at);
    });
  }
}

Labels label_by_windows(Engine& engine, const VertexWindows<Vertex>& windows,
                        const VertexState<Vertex>& roots, Labels labels) {
  read_id_indexes(engine, labels);
  for (size_t i = 0; i < windows.size(); ++i) {
    const Interval window = windows[i];
    const std::span<Vertex> least = windows.values(i);
    std::ranges::fill(least, UINT32_MAX);
    std::vector<uint8_t> has_members(engine.graph().shards.size());
    for_each_interval(engine, [&](const ShardVisit& at) {
      if (at.targets.end <= window.begin) return;
      const std::span<const Vertex> own = roots.open(at);
      if (std::ranges::none_of(own, [&](Vertex root) { return window.contains(root); })) return;
      has_members[at.shard] = 1;
      const std::span<const Vertex> id_indexes = labels.open(at);
      for (size_t place = 0; place < own.size(); ++place) {
        if (window.contains(own[place]))
          lower_shared(least[own[place] - window.begin], id_indexes[place]);
      }
    });
    for_each_interval(engine, [&](const ShardVisit& at) {
      if (has_members[at.shard] == 0) return;
      const std::span<const Vertex> own = roots.open(at);
      const std::span<Vertex> found = labels.open(at);
      for (size_t place = 0; place < own.size(); ++place) {
        if (window.contains(own[place])) found[place] = least[own[place] - window.begin];
      }
      labels.close(at);
    });
  }
  return labels;
}

}  // namespace

Labels paged_components(Engine& engine) {
  // Even if one of them would fit, the windows have more use for the memory.
  engine.memory().empty_caches();
  auto parents = engine.paged_state<Vertex>(engine.vertex_count());
  auto labels = engine.paged_state<Vertex>(engine.vertex_count());
  const VertexWindows<Vertex> windows(engine);
  join_by_windows(engine, windows, parents);
  engine.begin_step("labelling", 0);
  find_roots(engine, windows, parents);
  return label_by_windows(engine, windows, parents, std::move(labels));
}

}  // namespace windrow
