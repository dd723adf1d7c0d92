#pragma once

#include <functional>
#include <string_view>

#include "windrow/storage/io/file_system.h"

namespace windrow::test {

/// The system's files, with faults that a test chooses. Its files have no descriptor, so
/// asynchronous reads pass through it too.
class FaultyFiles final : public FileSystem {
 public:
  /// Sees each call that can fail, by name and with the bytes it would move. Returns the errno to
  /// fail it with, or 0. Called from any thread.
  std::function<int(std::string_view call, size_t bytes)> fault = [](std::string_view, size_t) {
    return 0;
  };
  /// Sees each call other than a read or write, just before it is made.
  std::function<void(std::string_view call, const std::string& path)> observe;
  /// Reads and writes move no more than this at once.
  size_t most_bytes = SIZE_MAX;
  bool refuse_direct = false;
  uint64_t room = UINT64_MAX;  ///< The free space that it reports.

  Kind kind(const std::string& path) override;
  std::unique_ptr<File> open(const std::string& path) override;
  std::unique_ptr<File> create(const std::string& path) override;
  std::unique_ptr<File> create_scratch(const std::string& folder) override;
  bool make_folder(const std::string& path) override;
  std::vector<std::string> list(const std::string& folder) override;
  void sync_folder(const std::string& folder) override;
  std::unique_ptr<File> lock(const std::string& path) override;
  uint64_t free_space(const std::string& /*folder*/) override { return room; }
  void rename(const std::string& from, const std::string& to) override;
  bool remove(const std::string& path) noexcept override;

  /// The system's files, unless `call` is to fail.
  FileSystem& pass(const char* call, const std::string& path) const;
};

}  // namespace windrow::test
