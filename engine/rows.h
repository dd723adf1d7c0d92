#pragma once

#include <memory>
#include <vector>

#include "windrow/engine/frontier.h"
#include "windrow/engine/row_reader.h"
#include "windrow/storage/store/store.h"

namespace windrow {

class Ownership;

/// Fetch: the out-edges of any vertices, from a shared cache or by batched asynchronous reads.
class Rows {
 public:
  using Visitor = std::function<void(size_t worker, const Row&)>;

  Rows(Workspace& workspace, const Store& store, const IoOptions& options, bool weights);

  /// The least memory in which rows can be fetched.
  static uint64_t least_memory(const Workspace& workspace, const Store& store, bool weights);

  [[nodiscard]] bool reads_weights() const { return parts_.size() > 1; }

  /// Each of the workspace's threads has its own.
  [[nodiscard]] RowReader& reader(size_t worker = 0) const { return *readers_[worker]; }

  /// Visits the rows of `vertices` in ascending order, on the calling thread as `worker`.
  void fetch(Frontier& vertices, const RowVisitor& visit);
  void fetch(Interval vertices, const RowVisitor& visit, size_t worker = 0,
             const Frontier* only = nullptr);

  /// Visits all rows, or `only` some, in parallel. One worker gets all pieces of a row.
  void sweep(const Visitor& visit, const Frontier* only = nullptr);

  /// No row has more edges.
  [[nodiscard]] uint64_t longest_row() const;

  /// Roughly what fetching the ascending `vertices` takes.
  struct Work {
    uint64_t edges = 0;
    uint64_t reads = 0;
  };
  [[nodiscard]] Work estimate(std::span<const Vertex> vertices) const;

  /// Whether the cache could hold all rows.
  [[nodiscard]] bool fits_cache() const;
  /// If so, loads them in large reads: for programs that go on to fetch one row at a time.
  void preload();
  /// Fills all memory but `left_free` with the blocks that hold the most rows. Where rows are
  /// wanted here and there, those save the most reads.
  void preload_short_rows(uint64_t left_free);
  void clear_cache() {
    const std::lock_guard lock(serving_);
    cache_.clear();
    preloaded_ = false;
  }

  [[nodiscard]] IoReport report() const;

  /// For a part of a graph. With `others`, any vertex can be fetched. Without, only those of
  /// `core`, and intervals and sweeps leave out the rest.
  void set_reach(const Frontier& core, const OtherParts* others);
  /// What answers other parts. It uses the cache but never fills it, so it takes no memory
  /// unplanned.
  std::function<std::vector<std::byte>(Bytes)> serve(const Ownership& ownership);

 private:
  void load_blocks(const std::function<bool(const BlockEntry&)>& wanted);
  [[nodiscard]] std::span<const BlockLocation> index() const { return parts_[0].index.span(); }

  Workspace& workspace_;
  const Manifest& manifest_;
  std::vector<IndexedPart> parts_;
  std::unique_ptr<ChangeList> changes_;
  BlockDirectory directory_;
  RowCache cache_;
  bool preloaded_ = false;
  Buffer<Vertex> batches_;
  std::vector<std::unique_ptr<RowReader>> readers_;
  bool allow_uring_;
  const Frontier* core_ = nullptr;
  uint64_t longest_elsewhere_ = 0;
  std::mutex serving_;
  std::unique_ptr<RowReader> server_reader_;
};

/// Joins the pieces of a row, for a program that needs it whole. For one thread.
class RowJoiner {
 public:
  RowJoiner(MemoryBudget& memory, uint64_t longest_row, bool weights)
      : targets_(memory, longest_row), weights_(memory, weights ? longest_row : 0) {}

  static uint64_t cost(uint64_t longest_row, bool weights) {
    return Buffer<Vertex>::cost(longest_row) + (weights ? Buffer<double>::cost(longest_row) : 0);
  }

  /// The whole row once `piece` is its last, valid until the next call; else nothing.
  std::optional<Row> join(const Row& piece) {
    if (size_ == 0 && piece.last) return piece;
    return keep(piece);
  }

  /// The same, but the result outlives `piece`.
  std::optional<Row> keep(const Row& piece);

 private:
  Buffer<Vertex> targets_;
  Buffer<double> weights_;
  size_t size_ = 0;
};

}  // namespace windrow
