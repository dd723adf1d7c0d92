#pragma once

#include "windrow/storage/input/arrays/npy_header.h"
#include "windrow/storage/store/store.h"

namespace windrow {

/// Where a part has the features of its core. The name holds the partition's id, so that the rows
/// of an earlier partition are never taken for its own.
std::string features_of_part(const Store& part);

/// Removes the features of other partitions than `kept` from a part's folder.
void remove_stale_features(FileSystem& files, const std::string& folder,
                           std::optional<uint64_t> kept);

/// Deals the rows of a `.npy` file to the parts of a partition.
class PartFeatures {
 public:
  /// Throws `InputError` unless the file has a row for each of `vertices`, in C order.
  PartFeatures(Workspace& workspace, const std::string& path, uint64_t vertices);

  /// Writes the rows of a divided part's core, in ascending order of id.
  void write(const Store& part);

 private:
  Workspace& workspace_;
  std::unique_ptr<File> file_;
  NpyHeader header_;
  size_t row_size_;
};

}  // namespace windrow
