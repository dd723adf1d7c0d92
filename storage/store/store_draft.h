#pragma once

#include <memory>
#include <string>

#include "windrow/storage/store/draft.h"

namespace windrow {

/// A store being written. Its files have a generation of their own, so they lie beside those of an
/// older store in the same folder until `publish` replaces the manifest in one step. A draft that
/// is destroyed unpublished takes its files with it; after a crash, the next draft clears them.
class StoreDraft final : public Draft {
 public:
  /// Locks the folder, making it if need be. Throws `StoreError` if it is locked, if it holds files
  /// but no store, or if it holds a store and `replace` is false.
  StoreDraft(Workspace& workspace, std::string path, bool replace);
  ~StoreDraft() override;

  [[nodiscard]] std::unique_ptr<BlockWriter> create(Part part) override;

  [[nodiscard]] const std::string& path() const { return path_; }

  void publish();

  /// Instead, removes the store that is there, and its folder if nothing else is in it.
  void remove_store();

 private:
  [[nodiscard]] std::shared_ptr<File> written_file(Part part) const override;
  [[nodiscard]] std::string path_of(Part part) const;
  void claim(bool replace);
  /// Removes Windrow's files other than those that `kept` names.
  void remove_all_but(const Manifest& kept) const;

  Workspace& workspace_;
  std::string path_;
  bool made_folder_ = false;
  bool published_ = false;
  std::unique_ptr<File> lock_;
};

}  // namespace windrow
