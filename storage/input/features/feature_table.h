// Features may come as a table that has an id in each row, and the rows in any order: delimited
// text, Parquet or Arrow. Such a table is copied to a `.npy` matrix of float32.
#pragma once

#include <memory>
#include <string>

#include "windrow/storage/store/store.h"

namespace windrow {

/// False for a NumPy file, and for what is meant to be one.
bool is_feature_table(FileSystem& files, const std::string& path);

/// Writes the matrix to the empty file `npy`. Throws `InputError` unless the table has numbers for
/// each vertex of `ids` exactly once.
void copy_feature_table(Workspace& workspace, const Store& ids, const std::string& path, File& npy);

/// A path at which features can be opened as a `.npy` file, while this lives.
class FeaturePath {
 public:
  FeaturePath(Workspace& workspace, const Store& ids, const std::string& path);

  std::string npy;

 private:
  std::unique_ptr<File> copy_;
};

}  // namespace windrow
