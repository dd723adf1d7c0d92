#include "windrow/engine/derived/derived_graph.h"

#include "windrow/base/parallel.h"
#include "windrow/storage/store/write/list_writer.h"
#include "windrow/storage/store/write/shard_writer.h"

namespace windrow {
namespace {

enum class Turn { kReverse, kUndirect, kBothWays };

template <class Record>
std::unique_ptr<Engine> turned(Engine& engine, Turn turn, Access access) {
  AdjacencyLists& lists = engine.lists(kHasWeight<Record>);
  typename SortedRuns<Record>::Combine merge;
  if (turn == Turn::kUndirect)
    merge = [](std::span<Record> edges) { return add_up_repeats(edges); };
  const bool directed = engine.graph().directed;
  const bool keeps = turn != Turn::kReverse;
  GraphBuilder<Record> builder(engine,
                               {.access = access,
                                .symmetric = turn == Turn::kUndirect,
                                .most_edges = (keeps ? 2 : 1) * engine.graph().arcs()},
                               merge);
  engine.begin_step(keeps ? "adding reverse edges" : "reversing edges");
  lists.sweep([&](size_t worker, const AdjacencyList& list) {
    for (size_t i = 0; i < list.targets.size(); ++i) {
      const Vertex target = list.targets[i];
      if (keeps) builder.add(worker, list.source, target, list.weight(i));
      if (directed && (turn != Turn::kUndirect || target != list.source))
        builder.add(worker, target, list.source, list.weight(i));
    }
  });
  engine.memory().release();
  return builder.finish();
}

template <class Record>
std::unique_ptr<Engine> shards_as_lists(Engine& engine) {
  GraphBuilder<Record> builder(engine, {.most_edges = engine.graph().arcs()}, {});
  const auto add = [&](const ShardVisit& at, const EdgeBlock& block) {
    for (size_t i = 0; i < block.sources.size(); ++i)
      builder.add(at.worker, at.targets.begin + block.targets[i], block.sources[i],
                  kHasWeight<Record> ? block.weights[i] : 1);
  };
  engine.scan({.edges = add, .weights = kHasWeight<Record>, .once = true});
  return builder.finish();
}

std::unique_ptr<Engine> turned(Engine& engine, Turn turn, bool weights, Access access) {
  return weights && engine.weighted() ? turned<KeyValue>(engine, turn, access)
                                      : turned<uint64_t>(engine, turn, access);
}

}  // namespace

template <class Record>
GraphBuilder<Record>::GraphBuilder(Engine& origin, const DerivedShape& shape,
                                   typename SortedRuns<Record>::Combine merge)
    : origin_(origin),
      shape_(shape),
      runs_(origin.workspace(), std::move(merge)),
      ownership_(origin.placement().ownership()),
      exchange_(origin, Exchange::each<Record>([this](size_t worker, const Record& edge) {
                  checked_vertex(origin_, std::max(source_of(edge), target_of(edge)));
                  keep(worker, edge);
                })) {
  if (ownership_ != nullptr) {
    origin.memory().empty_caches();
    halos_ = std::make_unique<Halos>(origin.workspace().memory, ownership_->membership.parts,
                                     origin.vertex_count());
  }
  lanes_.emplace(origin.workspace(),
                 origin.memory().grant(
                     {Priority::kMain, (shape.most_edges + kBlockSize) * kSortBytes<Record>}));
}

/// Shards are made from adjacency lists, so for a scan the target's owner keeps the edge too.
template <class Record>
void GraphBuilder<Record>::route(size_t worker, const Record& edge) {
  const Vertex source = source_of(edge);
  const Vertex target = target_of(edge);
  if (!exchange_.forwards(worker, source, edge)) keep(worker, edge);
  if (shape_.access == Access::kFetchAndScan &&
      ownership_->owner(source) != ownership_->owner(target) &&
      !exchange_.forwards(worker, target, edge))
    keep(worker, edge);
}

template <class Record>
void GraphBuilder<Record>::keep(size_t worker, const Record& edge) {
  if (ownership_->owns(source_of(edge)))
    halos_->add(ownership_->owner(target_of(edge)), source_of(edge));
  lanes_->push(runs_, worker, edge);
}

template <class Record>
std::unique_ptr<Engine> GraphBuilder<Record>::finish() {
  exchange_.finish();
  Workspace& workspace = origin_.workspace();
  lanes_->flush(runs_);
  lanes_.reset();
  origin_.memory().empty_caches();

  ScratchStoreBuilder builder(workspace);
  Manifest& manifest = builder.manifest;
  manifest.vertices = shape_.vertices.value_or(origin_.vertex_count());

  manifest.weighted = kHasWeight<Record>;
  manifest.block_size = origin_.graph().block_size;
  write_lists(workspace, runs_, builder);
  // An upper bound, where two ranks keep an edge.
  const uint64_t arcs = sum_over_ranks(origin_, manifest.edges);
  manifest.self_loops = sum_over_ranks(origin_, manifest.self_loops);
  manifest.directed = !shape_.symmetric;
  manifest.edges = manifest.directed ? arcs : divide_up(arcs + manifest.self_loops, 2);
  std::function<bool(Vertex)> owned;
  if (ownership_ != nullptr) {
    manifest.membership = ownership_->membership;
    owned = [this](Vertex vertex) { return ownership_->owns(vertex); };
  }

  std::vector<LoadedInterval> intervals;
  if (shape_.vertices) {
    for (uint64_t first = 0; first < manifest.vertices; first += kWidestInterval) {
      intervals.push_back(
          {{static_cast<Vertex>(first),
            static_cast<Vertex>(std::min(first + kWidestInterval, manifest.vertices))}});
    }
  } else {
    intervals = intervals_of(origin_.graph());
  }
  if (shape_.access == Access::kFetchAndScan) {
    write_shards(workspace, Store(builder), intervals, builder, owned);
  } else {
    for (const LoadedInterval& interval : intervals)
      manifest.add_shard(interval.vertices.size(), 0);
  }
  return std::make_unique<Engine>(origin_, std::make_unique<Store>(builder), std::move(halos_));
}

template class GraphBuilder<uint64_t>;
template class GraphBuilder<KeyValue>;

GraphView GraphView::reversed(Engine& engine, bool weights, Access access) {
  return engine.graph().directed ? GraphView(turned(engine, Turn::kReverse, weights, access))
                                 : GraphView(engine);
}

GraphView GraphView::reversed_core(Engine& engine) {
  return GraphView(engine.weighted() ? shards_as_lists<KeyValue>(engine)
                                     : shards_as_lists<uint64_t>(engine));
}

GraphView GraphView::undirected(Engine& engine, bool weights, Access access) {
  const bool simple = !engine.graph().directed && !engine.graph().has_parallel_edges();
  return simple ? GraphView(engine) : GraphView(turned(engine, Turn::kUndirect, weights, access));
}

GraphView GraphView::both_ways(Engine& engine, bool weights, Access access) {
  return engine.graph().directed ? GraphView(turned(engine, Turn::kBothWays, weights, access))
                                 : GraphView(engine);
}

}  // namespace windrow
