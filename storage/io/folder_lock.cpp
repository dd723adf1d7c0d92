#include "windrow/storage/io/folder_lock.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <fstream>
#include <utility>

#include "windrow/base/error.h"
#include "windrow/base/interrupt.h"

namespace windrow {
namespace {

std::string this_host() {
  std::array<char, 256> name{};
  gethostname(name.data(), name.size() - 1);
  return name.data();
}

/// Whether the process that the file names has ended. Throws `StoreError` if that cannot be told.
bool has_dead_holder(const std::string& path) {
  pid_t process = 0;
  std::string host;
  std::ifstream(path) >> process >> host;
  if (process > 0 && host == this_host()) return kill(process, 0) != 0 && errno == ESRCH;
  throw StoreError(
      path +
      ": another process may be writing here, and the file system has no locks; wait for "
      "it, or remove this file if there is none");
}

}  // namespace

FolderLock::FolderLock(const std::string& folder)
    : path_(folder + "/" + kLockName), process_(getpid()) {
  while (!attempt()) check_interrupt();
}

bool FolderLock::attempt() {
  descriptor_ = open(path_.c_str(), O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  const bool is_new = descriptor_ >= 0;
  if (!is_new && errno != EEXIST) return true;
  if (!is_new) descriptor_ = open(path_.c_str(), O_RDWR | O_NOFOLLOW | O_CLOEXEC);
  if (descriptor_ < 0) return errno != ENOENT;

  const int failure = flock(descriptor_, LOCK_EX | LOCK_NB) == 0 ? 0 : errno;
  if ((failure == 0 || (failure != EWOULDBLOCK && is_new)) && is_in_folder()) {
    const std::string holder = std::to_string(process_) + " " + this_host() + "\n";
    // On a full disk, the writes that the lock is for will fail and say so.
    [[maybe_unused]] const ssize_t written = write(descriptor_, holder.data(), holder.size());
    return true;
  }
  const bool is_gone = !is_in_folder();
  close(std::exchange(descriptor_, -1));
  if (is_gone) return false;
  is_busy_ = failure == EWOULDBLOCK || !has_dead_holder(path_) || unlink(path_.c_str()) != 0;
  return is_busy_;
}

bool FolderLock::is_in_folder() const {
  struct stat own {};
  struct stat named {};
  return fstat(descriptor_, &own) == 0 && stat(path_.c_str(), &named) == 0 &&
         own.st_ino == named.st_ino;
}

FolderLock::~FolderLock() {
  if (descriptor_ < 0) return;
  if (getpid() == process_ && is_in_folder()) unlink(path_.c_str());
  close(descriptor_);
}

}  // namespace windrow
