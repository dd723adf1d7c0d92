#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "windrow/engine/engine.h"
#include "windrow/storage/sort/edge_records.h"
#include "windrow/storage/sort/sorted_runs.h"

namespace windrow {

/// How a directed graph is seen; see `GraphView`.
enum class Turn { kReverse, kUndirect, kBothWays };

/// The edges of a directed graph, turned, in order of source and target. No sort is needed: a shard
/// has the in-edges of its vertices in order of source, so they only have to be dealt out to their
/// targets, and merged with the adjacency lists. That is done for a window of shards at a time.
template <class Record>
class TurnedEdges {
 public:
  /// Null if the edges must be sorted instead: where one shard's edges do not fit in memory, and
  /// for a part that is not divided, a graph with pending changes, or one without shards of its
  /// own.
  static std::unique_ptr<TurnedEdges> plan(Engine& engine, Turn turn);

  /// Consecutive shards, or the room for any window.
  struct Window {
    size_t first_shard = 0;
    uint64_t vertices = 0;
    uint64_t in_edges = 0;
    uint64_t out_edges = 0;
  };

  TurnedEdges(Engine& engine, Turn turn, std::vector<Window> windows, const Window& room);

  /// The edges that `deliver` reports as progress, with those of the sink.
  [[nodiscard]] uint64_t work() const;
  void deliver(const typename SortedRuns<Record>::Sink& sink);

 private:
  /// A place in the merged lists: a vertex, and how many of its edges lie before.
  struct Place {
    Vertex vertex = 0;
    uint64_t in_edges = 0;
    uint64_t out_edges = 0;
  };

  void load(size_t window);
  [[nodiscard]] AdjacencyList out_list(Vertex vertex) const;
  [[nodiscard]] uint64_t edges_before(Vertex vertex) const;
  /// The end of a batch of at most `size` edges.
  [[nodiscard]] Place batch_end(const Place& begin, size_t size) const;
  std::span<const Record> merge(const Place& begin, const Place& end, Record* out) const;

  Engine& engine_;
  Turn turn_;
  std::vector<Window> windows_;
  Interval vertices_;  // Of the loaded window.
  DecodedLists in_lists_;
  std::optional<DecodedLists> out_lists_;
};

extern template class TurnedEdges<uint64_t>;
extern template class TurnedEdges<KeyValue>;

}  // namespace windrow
