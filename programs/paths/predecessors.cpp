#include "windrow/programs/paths/predecessors.h"

#include "windrow/engine/queries/vertex_sets.h"

namespace windrow {
namespace {

template <class Value>
struct Sender {
  Value distance;
  Vertex id_index;
};

/// Finds the predecessors that are nearer, in one scan. Returns the vertices with an edge that
/// adds nothing to their distance.
template <class Value>
Frontier find_nearer(Engine& engine, const VertexState<Sender<Value>>& senders,
                     const Frontier& reached, VertexState<Predecessor>& found) {
  struct Receiver {
    Value distance;
    Predecessor best;
  };
  Frontier level_with_next = engine.frontier();
  const auto begin = [&](const ShardVisit& at, std::span<Receiver> receivers) {
    std::ranges::transform(senders.open(at), receivers.begin(), [](Sender<Value> own) {
      return Receiver{own.distance, {}};
    });
  };
  const auto edges = [&](const ShardVisit&, const EdgeBlock& block,
                         SourceValues<Sender<Value>> from, Receiver* receivers) {
    for (size_t i = 0; i < block.sources.size(); ++i) {
      const Vertex source = block.sources[i];
      Receiver& to = receivers[block.targets[i]];
      if (!is_tight(from[source].distance, block.weights.empty() ? 1 : block.weights[i],
                    to.distance) ||
          to.distance == kUnreached<Value>)
        continue;
      from[source].distance < to.distance ? to.best.offer({from[source].id_index, source})
                                          : level_with_next.add_shared(source);
    }
  };
  const auto end = [&](const ShardVisit& at, std::span<Receiver> receivers) {
    std::ranges::transform(receivers, found.window(at).begin(), &Receiver::best);
    found.close(at);
  };
  Gather<Sender<Value>, Receiver>(engine, senders)
      .run({begin,
            edges,
            end,
            {.wants_sources = [&](Interval vertices) { return reached.any_in(vertices); },
             .weights = kByWeight<Value> && engine.weighted(),
             .once = true}});
  level_with_next.recount();
  return level_with_next;
}

/// The other vertices lie behind edges of no length. They join the trees in waves.
template <class Value>
void cross_level_edges(Engine& engine, const Origin& origin,
                       const VertexState<Sender<Value>>& senders, Frontier wave,
                       VertexState<Predecessor>& found) {
  const auto is_in_tree = [&](Vertex vertex) {
    return origin.contains(vertex) || found.get(vertex).exists();
  };
  wave.remove_if(std::not_fn(is_in_tree));
  for (Frontier next = engine.frontier(); !wave.empty(); std::swap(wave, next), next.clear()) {
    check_interrupt();
    engine.reader().follow_fetches();
    engine.lists(true).fetch(wave, [&](const AdjacencyList& list) {
      const auto [distance, id_index] = senders.get(list.source);
      for (size_t i = 0; i < list.targets.size(); ++i) {
        const Vertex target = list.targets[i];
        if (!is_tight(distance, list.weight(i), distance) ||
            senders.get(target).distance != distance ||
            (is_in_tree(target) && !next.contains(target)))
          continue;
        Predecessor best = found.get(target);
        best.offer({id_index, list.source});
        found.set(target, best);
        next.add(target);
      }
    });
  }
}

}  // namespace

template <class Value>
VertexState<Predecessor> find_predecessors(Engine& engine, const Origin& origin,
                                           const VertexState<Value>& distances) {
  engine.begin_step("finding predecessors");
  Frontier reached = engine.frontier();
  auto senders = engine.vertex_state<Sender<Value>>();
  {
    auto id_indexes = engine.vertex_state<Vertex>();
    read_id_indexes(engine, id_indexes);
    engine.for_each_vertex(
        [&](Vertex vertex, Sender<Value>& sender, Value distance, Vertex id_index) {
          sender = {distance, id_index};
          if (distance != kUnreached<Value>) reached.add_shared(vertex);
        },
        senders, distances, std::as_const(id_indexes));
  }
  auto found = engine.vertex_state<Predecessor>();
  Frontier wave = find_nearer(engine, senders, reached, found);
  if constexpr (kByWeight<Value>)
    cross_level_edges(engine, origin, senders, std::move(wave), found);
  return found;
}

template VertexState<Predecessor> find_predecessors(Engine&, const Origin&,
                                                    const VertexState<Depth>&);
template VertexState<Predecessor> find_predecessors(Engine&, const Origin&,
                                                    const VertexState<double>&);

}  // namespace windrow
