#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "windrow/base/bytes.h"

namespace windrow {

/// Direct I/O wants offsets, lengths and addresses in multiples of this.
inline constexpr size_t kSectorSize = 4096;

/// An open file. Calls that take an offset are thread-safe.
///
/// The `*_some` calls are single system calls: they return the bytes moved, which may be fewer than
/// asked, or a negated errno. Everything else throws `IoError`.
class File {
 public:
  /// As an offset: wherever the last call ended. Works on pipes too.
  static constexpr uint64_t kNext = UINT64_MAX;

  virtual ~File() = default;

  /// What messages call the file.
  [[nodiscard]] virtual const std::string& name() const = 0;

  virtual int64_t read_some(uint64_t offset, MutableBytes into) = 0;
  virtual int64_t write_some(uint64_t offset, Bytes from) = 0;

  /// 0 for a pipe or terminal.
  virtual uint64_t size() = 0;

  /// Makes what was written durable.
  virtual void sync() = 0;

  enum class Advice {
    kPrefetch,   ///< The range will be read soon.
    kWriteBack,  ///< The range will be synced: start on it now.
    kUncache,    ///< Drop the range from the system's cache.
    kDiscard,    ///< The range's content is no longer needed, nor its disk space.
  };
  /// A hint, which may be ignored.
  virtual void advise(uint64_t offset, uint64_t length, Advice advice) = 0;

  /// Whether most of the file seems to be in the system's cache.
  virtual bool is_cached() { return false; }

  /// The same file for reading past the system's cache; null where the file system refuses.
  virtual std::unique_ptr<File> reopen_direct() = 0;

  /// The descriptor for io_uring, or -1 if all reads must pass `read_some`.
  [[nodiscard]] virtual int descriptor() const = 0;

  /// Fills `into` unless the file ends first, and returns the bytes read.
  size_t read_up_to(uint64_t offset, MutableBytes into);
  /// Fills `into`; a file that ends first is an error.
  void read(uint64_t offset, MutableBytes into);
  void write(uint64_t offset, Bytes from);
};

/// Whether a call that failed with `code` (an errno) should simply be made again.
bool is_transient(int code);

/// The one door to files, so that tests can stand in it. Thread-safe; throws `IoError`.
class FileSystem {
 public:
  enum class Kind { kMissing, kFile, kFolder, kOther };

  virtual ~FileSystem() = default;

  /// Follows symbolic links.
  virtual Kind kind(const std::string& path) = 0;

  /// For reading. "-" is standard input.
  virtual std::unique_ptr<File> open(const std::string& path) = 0;
  /// For writing and reading; empties an existing file. "-" is standard output. A name of an open
  /// descriptor, such as /dev/fd/3, goes on where that one is.
  virtual std::unique_ptr<File> create(const std::string& path) = 0;
  /// A file in `folder` without a name, which is gone when closed, even by a crash.
  virtual std::unique_ptr<File> create_scratch(const std::string& folder) = 0;

  /// False if something already has that name.
  virtual bool make_folder(const std::string& path) = 0;
  /// The names in a folder, sorted.
  virtual std::vector<std::string> list(const std::string& folder) = 0;
  /// Makes the folder's names durable.
  virtual void sync_folder(const std::string& folder) = 0;
  /// Keeps other lockers out of a file or folder until the result is destroyed or the process dies;
  /// null if one is in.
  virtual std::unique_ptr<File> lock(const std::string& path) = 0;

  /// Gives `file` the owner and permissions of `path`, as far as it can.
  virtual void copy_permissions(const std::string& /*path*/, File& /*file*/) {}

  /// The bytes that can still be written in `folder`, if that is known.
  virtual uint64_t free_space(const std::string& /*folder*/) { return UINT64_MAX; }

  /// Attaches a note to a file as it is now, where the file system can. A hint, which may be lost.
  virtual void attach_note(const std::string& /*path*/, const std::string& /*note*/) {}
  /// Empty if there is none, or if the file has changed since.
  virtual std::string note_of(const std::string& /*path*/) { return {}; }

  /// Atomically replaces `to`.
  virtual void rename(const std::string& from, const std::string& to) = 0;
  /// Removes a file or an empty folder, and says whether it could. For cleaning up.
  virtual bool remove(const std::string& path) noexcept = 0;
};

/// The operating system's files.
FileSystem& system_files();

/// The descriptor that `path` names, as /dev/stderr and /dev/fd/3 do.
std::optional<int> descriptor_named(const std::string& path);

/// Throws `Error` unless `folder` has room for `bytes`, which `need` explains.
void require_space(FileSystem& files, const std::string& folder, uint64_t bytes,
                   const std::string& need);

/// The folder that holds `path`.
std::string parent_folder(const std::string& path);

}  // namespace windrow
