#pragma once

#include <memory>
#include <string>

#include "windrow/storage/store/store_builder.h"

namespace windrow {

/// A store being written. Its files have a generation of their own, so they lie beside those of an
/// older store in the same folder until `publish` replaces the manifest in one step. A builder that
/// is destroyed unpublished takes its files with it; after a crash, the next builder clears them.
class FolderStoreBuilder final : public StoreBuilder {
 public:
  /// Locks the folder, making it if need be. Throws `StoreError` if it is locked, if it holds files
  /// but no store, or if it holds a store and `replace` is false.
  FolderStoreBuilder(Workspace& workspace, std::string path, bool replace);
  ~FolderStoreBuilder() override;

  [[nodiscard]] std::unique_ptr<BlockWriter> create(StoreFile which) override;

  [[nodiscard]] const std::string& path() const { return path_; }

  /// Waits until the disk has the files so far, and closes them.
  void sync();
  /// It also drops the prepared copies of the graph that was here.
  void publish();

  /// Instead, removes the store that is there, and its folder if nothing else is in it.
  void remove_store();

 private:
  [[nodiscard]] std::shared_ptr<File> written_file(StoreFile which) const override;
  [[nodiscard]] std::string path_of(StoreFile which) const;
  void claim(bool replace);
  /// Throws `StoreError` if another writer has got past the lock.
  void check_unchanged();
  /// Removes Windrow's files other than those that `kept` names.
  void remove_all_but(const Manifest& kept) const;
  void remove_prepared() const;

  Workspace& workspace_;
  std::string path_;
  std::optional<std::string> claimed_manifest_;
  bool made_folder_ = false;
  bool keeps_files_ = false;
  std::unique_ptr<File> lock_;
  // The disk writes them while later steps run, and `publish` waits for it.
  std::map<StoreFile, std::shared_ptr<File>> unsynced_;
};

}  // namespace windrow
