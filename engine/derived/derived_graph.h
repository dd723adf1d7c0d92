#pragma once

#include <memory>
#include <vector>

#include "windrow/engine/distributed/collectives.h"
#include "windrow/engine/engine.h"
#include "windrow/storage/sort/edge_records.h"
#include "windrow/storage/sort/sorted_runs.h"
#include "windrow/storage/store/prepared.h"

namespace windrow {

/// What a derived graph can be used for.
enum class Access { kFetch, kFetchAndScan };

struct DerivedShape {
  Access access = Access::kFetch;
  /// Set if the vertices are not the origin's; such a graph can only be fetched from.
  std::optional<Vertex> vertices = {};
  /// Every edge is added both ways, and a loop once.
  bool symmetric = false;
  /// At most this many edges will be added.
  uint64_t most_edges = 0;
  /// On several ranks: each adds all the edges that it needs, and none is sent. A divided part
  /// must do so.
  bool is_local = false;
};

/// Sorts edges that a program makes into a graph in scratch files. `Record` is `uint64_t`, or
/// `KeyValue` for weighted edges. On several ranks, any may add any
/// edge, and each keeps its own part; no other collective may come before `finish`.
template <class Record>
class GraphBuilder {
 public:
  /// `merge` collapses repeated edges; without it they stay.
  GraphBuilder(Engine& origin, const DerivedShape& shape,
               typename SortedRuns<Record>::Combine merge);

  /// Thread-safe for different workers.
  void add(size_t worker, Vertex source, Vertex target, double weight = 1) {
    const Record edge = edge_record<Record>(source, target, weight);
    halos_ ? route(worker, edge) : lanes_->push(runs_, worker, edge);
  }

  std::unique_ptr<Engine> finish();
  /// Instead, writes the edges' files and counts to `builder`.
  void finish(StoreBuilder& builder);

 private:
  void route(size_t worker, const Record& edge);
  void keep(size_t worker, const Record& edge);

  Engine& origin_;
  DerivedShape shape_;
  SortedRuns<Record> runs_;
  std::optional<RunLanes<Record>> lanes_;
  const Ownership* ownership_;
  std::unique_ptr<Halos> halos_;
  OwnerExchange exchange_;
};

/// A graph seen another way. Where it is that way already, this is the graph itself, at no cost;
/// else it is a copy with the same vertices: one that was prepared, or a new one in scratch
/// files.
class GraphView {
 public:
  /// Each edge turned round.
  static GraphView reversed(Engine& engine, bool weights, Access access = Access::kFetch);
  /// For a part that is alone: the same, for the vertices that it owns, made from its shards.
  static GraphView reversed_core(Engine& engine);
  /// Direction ignored: two vertices are joined at most once, by the sum of their edges' weights.
  static GraphView undirected(Engine& engine, bool weights, Access access = Access::kFetch);
  /// In- and out-edges together, so a pair joined both ways is joined twice.
  static GraphView both_ways(Engine& engine, bool weights, Access access = Access::kFetch);

  /// The copy that was prepared, if there is one.
  static std::optional<GraphView> prepared(Engine& engine, PreparedKind kind, bool weights);

  Engine& operator*() const { return engine_; }
  Engine* operator->() const { return &engine_; }

 private:
  explicit GraphView(Engine& same) : engine_(same) {}
  explicit GraphView(std::unique_ptr<Engine> derived)
      : derived_(std::move(derived)), engine_(*derived_) {}

  std::unique_ptr<Engine> derived_;
  Engine& engine_;
};

/// Keeps a copy of the store `path` in its folder, for `GraphView` to find. Returns the copy's
/// size, or nothing if the graph is that way already.
std::optional<uint64_t> prepare(Workspace& workspace, const std::string& path, PreparedKind kind);

/// Calls `visit(worker, source, target, weight)` for the edges from other parts into the core. With
/// the core's adjacency lists, those are all edges that a part has.
template <class Visit>
void for_each_halo_edge(Engine& engine, bool weights, const Visit& visit) {
  const auto visit_block = [&](const ShardVisit& at, const EdgeBlock& block) {
    for (size_t i = 0; i < block.sources.size(); ++i) {
      if (!engine.placement().owns(block.sources[i]))
        visit(at.worker, block.sources[i], at.targets.begin + block.targets[i],
              weights ? block.weights[i] : 1);
    }
  };
  engine.scan({.edges = visit_block, .weights = weights, .once = true});
}

}  // namespace windrow
