#pragma once

#include <string>

namespace windrow {

/// The file that a locked folder has. `FileSystem` does not list it.
inline constexpr const char* kLockName = ".windrow-lock";

/// Locks a file in a folder. The file is open for writing, because only such a lock reaches the
/// other clients of NFS. It names its holder, which decides where the file system has no locks at
/// all.
class FolderLock {
 public:
  explicit FolderLock(const std::string& folder);
  FolderLock(const FolderLock&) = delete;
  FolderLock& operator=(const FolderLock&) = delete;
  ~FolderLock();

  /// False if another has the lock. A folder that cannot be written counts as held.
  [[nodiscard]] bool is_held() const { return !is_busy_; }

 private:
  /// False if the file was removed meanwhile, so that another attempt is needed.
  bool attempt();
  [[nodiscard]] bool is_in_folder() const;

  std::string path_;
  int descriptor_ = -1;
  int process_;
  bool is_busy_ = false;
};

}  // namespace windrow
