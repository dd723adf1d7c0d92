#include "windrow/engine/derived/derived_graph.h"

#include "windrow/base/interrupt.h"
#include "windrow/base/parallel.h"
#include "windrow/engine/derived/turned_edges.h"
#include "windrow/storage/store/write/folder_store_builder.h"
#include "windrow/storage/store/write/list_writer.h"
#include "windrow/storage/store/write/shard_writer.h"
#include "windrow/storage/update/update.h"

namespace windrow {
namespace {

void begin_graph(const Engine& origin, const DerivedShape& shape, bool weighted,
                 Manifest& manifest) {
  manifest.vertices = shape.vertices.value_or(origin.vertex_count());
  manifest.weighted = weighted;
  manifest.block_size = origin.graph().block_size;
}

/// Adds the counts and the shards to a graph whose adjacency lists are written.
void complete_graph(Engine& origin, const DerivedShape& shape, StoreBuilder& builder) {
  Manifest& manifest = builder.manifest;
  const Ownership* const ownership = origin.placement().ownership();
  // An upper bound, where two ranks keep an edge.
  const uint64_t own_arcs = manifest.edges;
  const uint64_t arcs = sum_over_ranks(origin, own_arcs);
  manifest.self_loops = sum_over_ranks(origin, manifest.self_loops);
  manifest.directed = !shape.symmetric;
  manifest.edges = manifest.directed ? arcs : divide_up(arcs + manifest.self_loops, 2);
  std::function<bool(Vertex)> owned;
  if (ownership != nullptr) {
    manifest.membership = ownership->membership;
    if (manifest.is_divided()) manifest.membership->division->list_edges = own_arcs;
    owned = [ownership](Vertex vertex) { return ownership->owns(vertex); };
  }

  std::vector<LoadedInterval> intervals;
  if (shape.vertices) {
    for (uint64_t first = 0; first < manifest.vertices; first += kWidestInterval) {
      intervals.push_back(
          {{static_cast<Vertex>(first),
            static_cast<Vertex>(std::min(first + kWidestInterval, manifest.vertices))}});
    }
  } else {
    intervals = intervals_of(origin.graph());
  }
  if (shape.access == Access::kFetchAndScan) {
    write_shards(origin.workspace(), Store(builder), intervals, builder, owned);
  } else {
    for (const LoadedInterval& interval : intervals)
      manifest.add_shard(interval.vertices.size(), 0);
  }
}

template <class Record>
std::unique_ptr<Engine> write_turned(Engine& engine, std::unique_ptr<TurnedEdges<Record>> edges,
                                     const DerivedShape& shape, StoreBuilder* kept) {
  std::optional<ScratchStoreBuilder> scratch;
  StoreBuilder& builder = kept != nullptr ? *kept : scratch.emplace(engine.workspace());
  begin_graph(engine, shape, kHasWeight<Record>, builder.manifest);
  write_lists<Record>(engine.workspace(), edges->work(),
                      std::bind_front(&TurnedEdges<Record>::deliver, edges.get()), builder);
  edges.reset();
  engine.memory().release();
  complete_graph(engine, shape, builder);
  if (!scratch) return nullptr;
  std::unique_ptr<Halos> halos;
  if (engine.placement().is_spread()) {
    halos = std::make_unique<Halos>(engine.workspace().memory, engine.vertex_count());
    halos->add_all();
  }
  return std::make_unique<Engine>(engine, std::make_unique<Store>(*scratch), std::move(halos));
}

/// With `kept`, it writes the graph there and returns null.
template <class Record>
std::unique_ptr<Engine> turned(Engine& engine, Turn turn, Access access, StoreBuilder* kept) {
  const bool directed = engine.graph().directed;
  const bool keeps = turn != Turn::kReverse;
  const DerivedShape shape{.access = access,
                           .symmetric = turn == Turn::kUndirect,
                           .most_edges = (keeps ? 2 : 1) * engine.graph().arcs(),
                           .is_local = engine.placement().is_divided()};
  // A part's shards and lists, turned, are only the lists of its core.
  if (!shape.is_local || access == Access::kFetch) {
    if (auto edges = TurnedEdges<Record>::plan(engine, turn))
      return write_turned(engine, std::move(edges), shape, kept);
  }

  AdjacencyLists& lists = engine.lists(kHasWeight<Record>);
  typename SortedRuns<Record>::Combine merge;
  if (turn == Turn::kUndirect)
    merge = [](std::span<Record> edges) { return add_up_repeats(edges); };
  GraphBuilder<Record> builder(engine, shape, merge);
  engine.begin_step(keeps ? "adding reverse edges" : "reversing edges");
  const auto add = [&](size_t worker, Vertex source, Vertex target, double weight) {
    if (keeps) builder.add(worker, source, target, weight);
    if (directed && (turn != Turn::kUndirect || target != source))
      builder.add(worker, target, source, weight);
  };
  lists.sweep([&](size_t worker, const AdjacencyList& list) {
    for (size_t i = 0; i < list.targets.size(); ++i)
      add(worker, list.source, list.targets[i], list.weight(i));
  });
  if (shape.is_local) for_each_halo_edge(engine, kHasWeight<Record>, add);
  engine.memory().release();
  if (kept == nullptr) return builder.finish();
  builder.finish(*kept);
  return nullptr;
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

std::unique_ptr<Engine> turned(Engine& engine, Turn turn, bool weights, Access access,
                               StoreBuilder* kept = nullptr) {
  return weights && engine.weighted() ? turned<KeyValue>(engine, turn, access, kept)
                                      : turned<uint64_t>(engine, turn, access, kept);
}

bool is_already(const Manifest& graph, PreparedKind kind) {
  return !graph.directed && (kind == PreparedKind::kReversed || !graph.has_parallel_edges());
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
    if (!shape.is_local) require_whole_numbers(origin);
    origin.memory().empty_caches();
    halos_ = std::make_unique<Halos>(origin.workspace().memory, origin.vertex_count());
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
  if (shape_.is_local) {
    if (ownership_->owns(source) || shape_.access == Access::kFetchAndScan) keep(worker, edge);
    return;
  }
  if (!exchange_.forwards(worker, source, edge)) keep(worker, edge);
  if (shape_.access == Access::kFetchAndScan &&
      ownership_->owner(source) != ownership_->owner(target) &&
      !exchange_.forwards(worker, target, edge))
    keep(worker, edge);
}

template <class Record>
void GraphBuilder<Record>::keep(size_t worker, const Record& edge) {
  halos_->add(ownership_->owns(source_of(edge)) ? target_of(edge) : source_of(edge));
  lanes_->push(runs_, worker, edge);
}

template <class Record>
std::unique_ptr<Engine> GraphBuilder<Record>::finish() {
  ScratchStoreBuilder builder(origin_.workspace());
  finish(builder);
  return std::make_unique<Engine>(origin_, std::make_unique<Store>(builder), std::move(halos_));
}

template <class Record>
void GraphBuilder<Record>::finish(StoreBuilder& builder) {
  if (!shape_.is_local) exchange_.finish();
  Workspace& workspace = origin_.workspace();
  lanes_->flush(runs_);
  lanes_.reset();
  origin_.memory().empty_caches();

  begin_graph(origin_, shape_, kHasWeight<Record>, builder.manifest);
  write_lists(workspace, runs_, builder);
  complete_graph(origin_, shape_, builder);
}

template class GraphBuilder<uint64_t>;
template class GraphBuilder<KeyValue>;

std::optional<GraphView> GraphView::prepared(Engine& engine, PreparedKind kind, bool weights) {
  const GraphReader& reader = engine.reader();
  if (&reader.store() != &reader.named_store()) return std::nullopt;
  auto copy = open_prepared(*engine.workspace().files, reader.store(), kind);
  if (!copy) return std::nullopt;
  return GraphView(std::make_unique<Engine>(engine, std::make_unique<Store>(std::move(*copy)),
                                            nullptr, weights && engine.weighted()));
}

GraphView GraphView::reversed(Engine& engine, bool weights, Access access) {
  if (is_already(engine.graph(), PreparedKind::kReversed)) return GraphView(engine);
  if (auto view = prepared(engine, PreparedKind::kReversed, weights)) return std::move(*view);
  return GraphView(turned(engine, Turn::kReverse, weights, access));
}

GraphView GraphView::reversed_core(Engine& engine) {
  return GraphView(engine.weighted() ? shards_as_lists<KeyValue>(engine)
                                     : shards_as_lists<uint64_t>(engine));
}

GraphView GraphView::undirected(Engine& engine, bool weights, Access access) {
  if (is_already(engine.graph(), PreparedKind::kUndirected)) return GraphView(engine);
  if (auto view = prepared(engine, PreparedKind::kUndirected, weights)) return std::move(*view);
  return GraphView(turned(engine, Turn::kUndirect, weights, access));
}

GraphView GraphView::both_ways(Engine& engine, bool weights, Access access) {
  return engine.graph().directed ? GraphView(turned(engine, Turn::kBothWays, weights, access))
                                 : GraphView(engine);
}

std::optional<uint64_t> prepare(Workspace& workspace, const std::string& path, PreparedKind kind) {
  Store::without_log(path, *workspace.files).require_whole();
  const auto lock = workspace.files->lock(path);
  if (!lock) throw StoreError(path + ": another process is writing this store; wait for it");
  const PreferTemp beside_store(workspace, path);
  const Store store = open_store(workspace, path);
  const Manifest& graph = store.manifest();
  if (is_already(graph, kind)) return std::nullopt;

  FolderStoreBuilder builder(workspace, prepared_path(store, kind), true);
  builder.manifest.zstd = graph.zstd;
  builder.manifest.id_type = graph.id_type;
  builder.manifest.order = graph.order;
  builder.manifest.repeats =
      kind == PreparedKind::kReversed && graph.has_parallel_edges() ? "keep" : "last";
  for (const StoreFile which :
       {StoreFile::kIds, StoreFile::kTexts, StoreFile::kVertices, StoreFile::kIdIndexes}) {
    if (graph.files.contains(which)) builder.copy(workspace, store, which);
  }
  Engine engine(workspace, store);
  turned(engine, kind == PreparedKind::kReversed ? Turn::kReverse : Turn::kUndirect, true,
         Access::kFetchAndScan, &builder);
  check_interrupt();
  builder.publish();
  return Store(builder.path(), *workspace.files).bytes();
}

}  // namespace windrow
