// `FileSystem` on Linux system calls.
#include <dirent.h>
#include <fcntl.h>
#include <poll.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <climits>
#include <cstdio>
#include <cstdlib>

#include "windrow/base/error.h"
#include "windrow/base/finally.h"
#include "windrow/base/interrupt.h"
#include "windrow/storage/io/file_system.h"
#include "windrow/storage/io/folder_lock.h"

namespace windrow {
namespace {

int64_t or_errno(ssize_t result) { return result < 0 ? -errno : result; }

class SystemFile final : public File {
 public:
  SystemFile(int descriptor, std::string name) : descriptor_(descriptor), name_(std::move(name)) {
    struct stat status {};
    regular_ = fstat(descriptor_, &status) == 0 && S_ISREG(status.st_mode);
  }
  SystemFile(const SystemFile&) = delete;
  SystemFile& operator=(const SystemFile&) = delete;
  ~SystemFile() override { close(descriptor_); }

  [[nodiscard]] const std::string& name() const override { return name_; }
  [[nodiscard]] int descriptor() const override { return descriptor_; }

  int64_t read_some(uint64_t offset, MutableBytes into) override {
    if (offset != kNext) {
      return or_errno(pread(descriptor_, into.data(), into.size(), static_cast<off_t>(offset)));
    }
    return ready(POLLIN) ? or_errno(::read(descriptor_, into.data(), into.size())) : -EAGAIN;
  }

  int64_t write_some(uint64_t offset, Bytes from) override {
    if (offset != kNext) {
      return or_errno(pwrite(descriptor_, from.data(), from.size(), static_cast<off_t>(offset)));
    }
    // A pipe that is ready takes PIPE_BUF bytes without blocking.
    const size_t size = regular_ ? from.size() : std::min<size_t>(from.size(), PIPE_BUF);
    return ready(POLLOUT) ? or_errno(::write(descriptor_, from.data(), size)) : -EAGAIN;
  }

  uint64_t size() override {
    struct stat status {};
    if (fstat(descriptor_, &status) != 0) throw IoError(name_, "examine", errno);
    return regular_ ? static_cast<uint64_t>(status.st_size) : 0;
  }

  void sync() override {
    // EINVAL: a pipe, or a file system with nothing to sync.
    if (fsync(descriptor_) != 0 && errno != EINVAL) throw IoError(name_, "write", errno);
  }

  void advise(uint64_t offset, uint64_t length, Advice advice) override {
    if (length == 0) return;  // Which the calls below would take for "to the end".
    const auto start = static_cast<off_t>(offset);
    const auto count = static_cast<off_t>(length);
    switch (advice) {
      case Advice::kPrefetch:
        posix_fadvise(descriptor_, start, count, POSIX_FADV_WILLNEED);
        break;
      case Advice::kWriteBack:
        sync_file_range(descriptor_, start, count, SYNC_FILE_RANGE_WRITE);
        break;
      case Advice::kUncache:
        posix_fadvise(descriptor_, start, count, POSIX_FADV_DONTNEED);
        break;
      case Advice::kDiscard:
        fallocate(descriptor_, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, start, count);
        break;
    }
  }

  bool is_cached() override {
    constexpr size_t kSamples = 32;
    const uint64_t bytes = size();
    void* mapped = mmap(nullptr, bytes, PROT_NONE, MAP_SHARED, descriptor_, 0);
    if (mapped == MAP_FAILED) return false;
    const auto page = static_cast<uint64_t>(sysconf(_SC_PAGESIZE));
    size_t cached = 0;
    for (size_t i = 0; i < kSamples; ++i) {
      unsigned char state = 0;
      mincore(static_cast<char*>(mapped) + round_down(bytes / kSamples * i, page), 1, &state);
      cached += state & 1;
    }
    munmap(mapped, bytes);
    return cached > kSamples / 4 * 3;
  }

  std::unique_ptr<File> reopen_direct() override {
    // Through /proc, because the file may have been replaced or unlinked since it was opened.
    const std::string link = "/proc/self/fd/" + std::to_string(descriptor_);
    const int direct = ::open(link.c_str(), O_RDONLY | O_DIRECT | O_CLOEXEC);
    if (direct < 0) return nullptr;
    auto file = std::make_unique<SystemFile>(direct, name_);
    // Some file systems take the flag and refuse the reads.
    alignas(kSectorSize) std::array<std::byte, kSectorSize> probe;
    if (file->read_some(0, probe) == -EINVAL) return nullptr;
    return file;
  }

  /// If this is a folder that is locked.
  std::optional<FolderLock> folder_lock;

 private:
  /// Waits a little for a pipe, so that the caller's loop sees an interrupt however idle it is.
  [[nodiscard]] bool ready(short event) const {
    constexpr int kMilliseconds = 100;
    pollfd request{descriptor_, event, 0};
    return regular_ || poll(&request, 1, kMilliseconds) > 0;
  }

  int descriptor_;
  std::string name_;
  bool regular_;
};

std::unique_ptr<SystemFile> open_path(const std::string& path, int flags, const char* action) {
  struct stat status {};
  const int pipes = ::stat(path.c_str(), &status) == 0 && S_ISFIFO(status.st_mode) ? 1 : 0;
  waits_for_pipes += pipes;
  const Finally opened{[pipes] { waits_for_pipes -= pipes; }};
  while (true) {
    const int descriptor = ::open(path.c_str(), flags | O_CLOEXEC, 0666);
    if (descriptor >= 0) return std::make_unique<SystemFile>(descriptor, path);
    if (errno != EINTR) throw IoError(path, action, errno);
    check_interrupt();
  }
}

std::unique_ptr<File> standard_stream(int descriptor, const char* name) {
  const int copy = fcntl(descriptor, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
  if (copy < 0) throw IoError(name, "open", errno);
  return std::make_unique<SystemFile>(copy, name);
}

constexpr const char* kNoteAttribute = "user.windrow.origin";

/// What an edit would change.
std::string version_of(const std::string& path) {
  struct stat status {};
  stat(path.c_str(), &status);
  return std::to_string(status.st_size) + " " + std::to_string(status.st_mtim.tv_sec) + "." +
         std::to_string(status.st_mtim.tv_nsec) + " ";
}

class SystemFiles final : public FileSystem {
 public:
  Kind kind(const std::string& path) override {
    struct stat status {};
    if (stat(path.c_str(), &status) != 0) {
      if (errno == ENOENT || errno == ENOTDIR) return Kind::kMissing;
      throw IoError(path, "examine", errno);
    }
    if (S_ISDIR(status.st_mode)) return Kind::kFolder;
    return S_ISREG(status.st_mode) ? Kind::kFile : Kind::kOther;
  }

  std::unique_ptr<File> open(const std::string& path) override {
    return path == "-" ? standard_stream(STDIN_FILENO, "standard input")
                       : open_path(path, O_RDONLY, "open");
  }

  std::unique_ptr<File> create(const std::string& path) override {
    if (path == "-") return standard_stream(STDOUT_FILENO, "standard output");
    if (const auto descriptor = descriptor_named(path))
      return standard_stream(*descriptor, path.c_str());
    const int access = kind(path) == Kind::kOther ? O_WRONLY : O_RDWR;
    return open_path(path, access | O_CREAT | O_TRUNC, "create");
  }

  std::unique_ptr<File> create_scratch(const std::string& folder) override {
    int descriptor = ::open(folder.c_str(), O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
    if (descriptor < 0) {
      std::string path = folder + "/windrow-scratch-XXXXXX";
      descriptor = mkostemp(path.data(), O_CLOEXEC);
      if (descriptor < 0) throw IoError(folder, "create a scratch file", errno);
      unlink(path.c_str());
    }
    return std::make_unique<SystemFile>(descriptor, "scratch file in " + folder);
  }

  bool make_folder(const std::string& path) override {
    if (mkdir(path.c_str(), 0777) == 0) return true;
    if (errno == EEXIST) return false;
    throw IoError(path, "create the folder", errno);
  }

  std::vector<std::string> list(const std::string& folder) override {
    const std::unique_ptr<DIR, int (*)(DIR*)> stream(opendir(folder.c_str()), closedir);
    if (!stream) throw IoError(folder, "list", errno);
    std::vector<std::string> names;
    for (errno = 0; const dirent* entry = readdir(stream.get()); errno = 0) {
      const std::string name = entry->d_name;
      if (name != "." && name != ".." && name != kLockName) names.push_back(name);
    }
    if (errno != 0) throw IoError(folder, "list", errno);
    std::sort(names.begin(), names.end());
    return names;
  }

  void sync_folder(const std::string& folder) override { open_folder(folder)->sync(); }

  std::unique_ptr<File> lock(const std::string& path) override {
    auto handle = open_path(path, O_RDONLY | O_NONBLOCK, "open");
    // A folder's own lock keeps out release 0.1, which knows no other.
    if (flock(handle->descriptor(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) return nullptr;
    if (kind(path) == Kind::kFolder && !handle->folder_lock.emplace(path).is_held()) return nullptr;
    return handle;
  }

  void copy_permissions(const std::string& path, File& file) override {
    struct stat status {};
    if (stat(path.c_str(), &status) != 0) return;
    const bool has_group = fchown(file.descriptor(), status.st_uid, status.st_gid) == 0 ||
                           fchown(file.descriptor(), static_cast<uid_t>(-1), status.st_gid) == 0;
    // Another group must not get the rights of this one.
    fchmod(file.descriptor(), status.st_mode & (has_group ? 0777 : 0707));
  }

  uint64_t free_space(const std::string& folder) override {
    struct statvfs status {};
    if (statvfs(folder.c_str(), &status) != 0 || status.f_blocks == 0) return UINT64_MAX;
    return uint64_t{geteuid() == 0 ? status.f_bfree : status.f_bavail} * status.f_frsize;
  }

  void attach_note(const std::string& path, const std::string& note) override {
    const std::string value = version_of(path) + note;
    setxattr(path.c_str(), kNoteAttribute, value.data(), value.size(), 0);
  }

  std::string note_of(const std::string& path) override {
    std::string value(256, '\0');
    value.resize(static_cast<size_t>(
        std::max<ssize_t>(getxattr(path.c_str(), kNoteAttribute, value.data(), value.size()), 0)));
    const std::string version = version_of(path);
    return value.starts_with(version) ? value.substr(version.size()) : "";
  }

  void rename(const std::string& from, const std::string& to) override {
    if (std::rename(from.c_str(), to.c_str()) != 0) throw IoError(to, "replace", errno);
  }

  bool remove(const std::string& path) noexcept override {
    if (std::remove(path.c_str()) == 0) return true;
    try {
      // The file of a lock does not count as content.
      return errno == ENOTEMPTY && list(path).empty() &&
             unlink((path + "/" + kLockName).c_str()) == 0 && rmdir(path.c_str()) == 0;
    } catch (const std::exception&) {
      return false;
    }
  }

 private:
  static std::unique_ptr<File> open_folder(const std::string& folder) {
    return open_path(folder, O_RDONLY | O_DIRECTORY, "open");
  }
};

}  // namespace

FileSystem& system_files() {
  static SystemFiles files;
  return files;
}

}  // namespace windrow
