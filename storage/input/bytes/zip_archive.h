#pragma once

#include <exception>
#include <map>
#include <vector>

#include "windrow/storage/input/bytes/input_stream.h"

namespace windrow {

/// The files in a zip archive. Throws `InputError` for one that is damaged, encrypted, or neither
/// stored nor deflated.
class ZipArchive {
 public:
  /// `file` must be no pipe. Messages call it `name`.
  ZipArchive(Workspace& workspace, std::shared_ptr<File> file, std::string name);
  ZipArchive(const ZipArchive&) = delete;
  ZipArchive& operator=(const ZipArchive&) = delete;

  static bool starts_like_one(std::string_view start) {
    return start.starts_with("PK\3\4") || start.starts_with("PK\5\6");
  }

  /// The paths of its files, sorted.
  [[nodiscard]] std::vector<std::string> members() const;

  /// One member at a time may be open.
  std::unique_ptr<ByteSource> open(const std::string& member);

 private:
  class Member;
  struct Position {
    uint64_t offset;
    uint64_t number;
  };

  void open_directory();
  void check(bool succeeded) const;

  Workspace& workspace_;
  std::shared_ptr<File> file_;
  std::string name_;
  uint64_t size_;
  uint64_t offset_ = 0;
  std::exception_ptr failure_;  // Of a read, which may not be thrown through the library.
  std::unique_ptr<void, int (*)(void*)> handle_;
  std::map<std::string, Position> members_;
};

}  // namespace windrow
