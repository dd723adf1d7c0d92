#pragma once

#include <deque>

#include "windrow/storage/partition/assignment.h"
#include "windrow/storage/store/write/folder_store_builder.h"

namespace windrow {

struct PartitionOptions {
  uint64_t parts = 2;
  PartitionMethod method = PartitionMethod::kMetis;
  bool replace = false;
};

struct PartitionReport {
  uint64_t cut_edges = 0;  ///< Between two parts.
  double balance = 1;      ///< As in `Assignment`.
  double replication = 1;  ///< Core and halo vertices of all parts, over the vertices.
};

/// Where a partition in `folder` has one of its parts.
std::string part_folder(const std::string& folder, size_t part);

/// Makes `folder` for the parts, and returns whether it was new. Throws `StoreError` if a file or a
/// store has its name.
bool make_partition_folder(FileSystem& files, const std::string& folder);

/// Locks the parts that an earlier partition has left in `folder`, from part `first` on. Throws
/// `StoreError` if there is one, unless it may `replace` them.
std::deque<FolderStoreBuilder> claim_further_parts(Workspace& workspace, const std::string& folder,
                                                   size_t first, bool replace);
/// Publishes a part that is written, or removes an earlier one if it does not stay.
void settle_part(FileSystem& files, FolderStoreBuilder& part, bool stays);

/// Writes a divided part for each group of vertices into `folder`.
PartitionReport partition(Workspace& workspace, const Store& store, const PartitionOptions& options,
                          const std::string& folder);

}  // namespace windrow
