#pragma once

#include <map>
#include <optional>
#include <string>

#include "windrow/storage/format/block_file.h"
#include "windrow/storage/format/manifest.h"

namespace windrow {

class StoreBuilder;

/// A sharded graph on disk, open for reading. It holds its files open, so it stays the same graph
/// if the folder is replaced or removed meanwhile. Thread-safe.
class Store {
 public:
  /// Throws `StoreError` if `path` is no store, or if its manifest or a file's size is wrong.
  /// Blocks are checked as they are read.
  /// `open_store` also takes one whose log has changes.
  explicit Store(std::string path, FileSystem& files = system_files());
  /// As it is stored: the changes in its log are not part of its graph.
  static Store without_log(std::string path, FileSystem& files);

  /// The finished files of `builder`, which need not be all that a store has.
  explicit Store(const StoreBuilder& builder, std::string path = "");

  [[nodiscard]] const std::string& path() const { return path_; }
  [[nodiscard]] const Manifest& manifest() const { return manifest_; }
  [[nodiscard]] const BlockFile& file(StoreFile which) const { return files_.at(which); }

  /// Throws `StoreError` if it is a part of a partition.
  void require_whole() const;

  /// The size of all its files.
  [[nodiscard]] uint64_t bytes() const;

 private:
  Store() = default;

  std::string path_;
  Manifest manifest_;
  uint64_t manifest_bytes_ = 0;
  std::map<StoreFile, BlockFile> files_;
};

/// Whether `path` is a folder with a store's files in it, be the store whole or not.
bool is_store_folder(FileSystem& files, const std::string& path);

/// The folder of one part, if `folder` is that of a partition.
std::optional<std::string> some_part_in(FileSystem& files, const std::string& folder);

/// The text of the manifest in `folder`, if there is one.
std::optional<std::string> read_manifest_text(FileSystem& files, const std::string& folder);

}  // namespace windrow
