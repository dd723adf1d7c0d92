#pragma once

#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "windrow/storage/io/codec.h"
#include "windrow/storage/io/workspace.h"

namespace windrow {

class Compressor;

/// A result that appears whole or not at all: it is written under another name and renamed by
/// `commit`; the next writer removes what a killed one left. Standard output ("-"), pipes and
/// devices are written as they are. A file that cannot be replaced, such as one that is mounted, is
/// overwritten by `commit`.
class OutputFile {
 public:
  /// With a `codec`, all that is written is compressed.
  OutputFile(Workspace& workspace, std::string path, std::optional<Codec> codec = {});
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  [[nodiscard]] Workspace& workspace() const { return workspace_; }
  [[nodiscard]] const std::string& path() const { return path_; }

  /// Unbuffered: pass large pieces.
  void write(Bytes bytes);
  void write(std::string_view text) { write(std::as_bytes(std::span(text))); }

  /// Writes over the first bytes. Throws `IoError` for a pipe. Not for a compressed file.
  void rewrite_start(std::string_view text) { file_->write(0, std::as_bytes(std::span(text))); }

  void commit();

  /// Throws `Error` unless the disk has room for a result of this size.
  void expect_size(uint64_t bytes) const;

 private:
  void store(Bytes bytes);
  void copy_into_place();

  Workspace& workspace_;
  std::string path_;
  std::string draft_;  // Empty when there is nothing to rename.
  std::unique_ptr<File> file_;
  std::unique_ptr<File> lock_;
  bool is_scratch_ = false;  // The draft has no name, as its folder cannot be written.
  uint64_t size_ = 0;
  std::unique_ptr<Compressor> compressor_;
};

}  // namespace windrow
