#pragma once

#include <memory>
#include <string>

#include "windrow/storage/io/workspace.h"

namespace windrow {

/// The content of a file or pipe, decompressed if its first bytes say gzip or zstd.
class InputStream {
 public:
  /// Reports the bytes that it takes from the file as progress. A decompressor may use
  /// `window_memory` bytes outside the budget. With `may_be_compressed` false, the bytes are taken
  /// as they are, whatever they start with.
  InputStream(Workspace& workspace, const std::string& path, uint64_t window_memory,
              bool may_be_compressed = true);
  ~InputStream();

  [[nodiscard]] const std::string& name() const { return file_->name(); }

  /// Fills `into` unless the content ends first, and returns the bytes read. Throws `InputError`
  /// if compressed data is damaged or cut short.
  size_t read(MutableBytes into);

  class Decompressor;

 private:
  size_t read_file(MutableBytes into);

  Workspace& workspace_;
  std::unique_ptr<File> file_;
  std::unique_ptr<Decompressor> decompressor_;
  Buffer<std::byte> buffer_;
  Bytes unread_;
  bool file_ended_ = false;
};

}  // namespace windrow
