#pragma once

#include <exception>

#include "windrow/storage/input/bytes/input_stream.h"

struct archive;

namespace windrow {

/// The files of a zip or tar archive, one after another, by libarchive. Throws `InputError` for an
/// archive that is damaged or encrypted.
class ArchiveReader {
 public:
  static bool starts_like_zip(std::string_view start) {
    return start.starts_with("PK\3\4") || start.starts_with("PK\5\6");
  }
  static bool starts_like_tar(std::string_view start);

  /// Of a zip archive. `file` must be no pipe. Messages call it `name`.
  ArchiveReader(Workspace& workspace, File& file, std::string name);
  /// Of a tar archive.
  explicit ArchiveReader(InputStream& input);
  ArchiveReader(const ArchiveReader&) = delete;
  ArchiveReader& operator=(const ArchiveReader&) = delete;

  /// Moves to the next file, and returns its path; nothing after the last.
  std::optional<std::string> next();
  /// Of that file. Valid until `next`.
  std::unique_ptr<ByteSource> content();

 private:
  class Content;

  explicit ArchiveReader(std::string name);
  void open();
  /// The next bytes of the archive itself.
  std::string_view read_more();
  void check(bool succeeded) const;

  std::string name_;
  InputStream* stream_ = nullptr;
  // Of a zip archive.
  Workspace* workspace_ = nullptr;
  File* file_ = nullptr;
  uint64_t size_ = 0;
  uint64_t offset_ = 0;
  std::string buffer_;

  std::string member_;
  uint64_t members_ = 0;
  bool is_encrypted_ = false;
  std::exception_ptr failure_;  // Of a read, which may not be thrown through the library.
  std::unique_ptr<archive, int (*)(archive*)> handle_;
};

}  // namespace windrow
