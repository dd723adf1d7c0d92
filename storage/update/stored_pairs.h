#pragma once

#include <deque>

#include "windrow/storage/format/edge_blocks.h"
#include "windrow/storage/sort/edge_records.h"
#include "windrow/storage/store/changes.h"

namespace windrow {

/// The indexes of a store's adjacency lists and of their columns.
struct ListIndexes {
  ListIndexes(Workspace& workspace, const Store& of);

  const Store& store;
  std::vector<StoreFile> files;
  std::vector<Buffer<BlockLocation>> indexes;
};

/// Looks pairs of vertices up in the adjacency lists as they are stored, without pending changes.
/// For one thread.
class StoredPairs {
 public:
  /// Memory outside the budget.
  static constexpr uint64_t kCost = 1024 * 1024;

  StoredPairs(Workspace& workspace, const ListIndexes& lists);

  /// Finds the edges between the ends of the sorted `steps`.
  void find(std::span<const KeyValue> steps, EdgeKeys keys);
  /// In order.
  [[nodiscard]] std::span<const Change> found() const { return found_; }

 private:
  void list_blocks(std::span<const KeyValue> steps, EdgeKeys keys);
  void search_list(uint64_t block, uint64_t run_end, Bytes content, std::span<const KeyValue> steps,
                   EdgeKeys keys);

  const Manifest& graph_;
  std::span<const BlockLocation> index_;
  std::deque<BlockPicker> pickers_;
  std::vector<uint64_t> blocks_;
  std::array<Vertex, kBlockSize> targets_;
  std::array<std::array<double, kBlockSize>, 2> values_;
  uint64_t values_block_ = UINT64_MAX;
  std::vector<Change> found_;
};

}  // namespace windrow
