#pragma once

#include "windrow/storage/interval_finder.h"
#include "windrow/storage/io/spill_streams.h"
#include "windrow/storage/sort/edge_records.h"
#include "windrow/storage/store/changes.h"
#include "windrow/storage/store/column.h"
#include "windrow/storage/store/column_writer.h"
#include "windrow/storage/update/update.h"

namespace windrow {

/// The sources whose weights have changed, and some near them.
class TouchedSources {
 public:
  explicit TouchedSources(uint64_t vertices)
      : shift_(static_cast<unsigned>(std::bit_width(vertices >> 22))),
        cells_((vertices >> shift_) + 1) {}

  void add(Vertex source) { cells_[source >> shift_] = true; }
  [[nodiscard]] bool any_in(Interval sources) const;

 private:
  unsigned shift_;
  std::vector<bool> cells_;
};

/// Applies sorted steps to the pending changes of a store. It writes the new ones to a builder that
/// has its vertices and shards already, with the degrees and the counts of edges.
class DeltaWriter {
 public:
  DeltaWriter(Workspace& workspace, const Store& store, EdgeKeys keys, Vertex absent,
              StoreBuilder& builder);

  /// `stored` has what the adjacency lists hold of the pairs of `steps`.
  void apply(std::span<const KeyValue> steps, std::span<const Change> stored);
  void finish();

  ChangeCounts counts;
  TouchedSources touched;
  /// A weight has gone that may have bounded the manifest's range.
  bool range_in_doubt = false;

 private:
  /// Writes those before the pair as they are, and returns the next, if any.
  const Change* pass_old_changes(uint64_t pair);
  /// The fast path, for the only step on a pair that can have one edge, without a weight.
  void apply_alone(const KeyValue& step, std::span<const Change>& stored);
  void open_pair(uint64_t pair, std::span<const Change>& stored);
  void close_pair();
  /// Counts so many more edges of the pair, modulo 2^64.
  void grow(uint64_t growth);
  void add_edge(EdgeType type, double weight);
  void delete_edges(EdgeType type, bool asked);
  void note_weight(double weight, bool comes);
  void write(const Change& change);
  void write_degrees_below(uint64_t vertex);
  [[nodiscard]] Change mark() const {
    return {static_cast<Vertex>(pair_), static_cast<Vertex>(pair_ >> 32)};
  }
  /// An undirected edge counts in one of its directions.
  [[nodiscard]] uint64_t counted() const {
    return graph_.directed || mark().source <= mark().target ? 1 : 0;
  }

  StoreBuilder& builder_;
  Manifest& graph_;
  uint64_t old_vertices_;
  EdgeKeys keys_;
  Repeats repeats_;
  std::optional<ChangeList> old_list_;
  std::optional<ChangeCursor> old_changes_;
  ChangeWriter by_list_;
  std::optional<IntervalFinder> shard_finder_;
  Vertex shards_end_ = 0;
  SpillStreams by_shard_;  // A word of source, target in the shard and type; then any weight.
  ColumnReader<uint64_t> old_degrees_;
  ColumnWriter<uint64_t> degrees_;
  uint64_t degree_change_ = 0;  // Of the next vertex to write, modulo 2^64.

  // The pair that steps are applied to.
  uint64_t pair_ = UINT64_MAX;
  std::vector<Change> edges_;  // By type, and then as they came.
  size_t edges_before_ = 0;
  bool is_stored_ = false;
  bool differs_ = false;  // From what is stored, or did so.
};

}  // namespace windrow
