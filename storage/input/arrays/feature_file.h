#pragma once

#include <optional>

#include "windrow/storage/input/arrays/npy_header.h"
#include "windrow/storage/input/arrays/row_cache.h"
#include "windrow/storage/io/read_queue.h"

namespace windrow {

/// Gathers rows of a `.npy` file by asynchronous reads, through a cache that takes the workspace's
/// free memory. Not thread-safe, and not usable after `fork`.
class FeatureFile {
 public:
  /// With `direct`, reads bypass the system's cache where the file system allows. Throws
  /// `InputError` unless the file is whole, little-endian and in C order.
  FeatureFile(Workspace& workspace, const std::string& path, bool direct);

  [[nodiscard]] const std::string& name() const { return file_->name(); }
  [[nodiscard]] const NpyHeader& header() const { return header_; }
  [[nodiscard]] size_t row_size() const { return row_size_; }

  /// Copies `rows` to consecutive places in `out`. Throws `InputError` for a row that is not there.
  void gather(std::span<const uint64_t> rows, MutableBytes out);

 private:
  struct Miss {
    uint64_t row;
    size_t place;
  };

  [[nodiscard]] uint64_t offset_of(uint64_t row) const { return header_.size + row * row_size_; }
  [[nodiscard]] SectorRange range_of(std::span<const Miss> misses) const;
  /// How many of the sorted `misses` to read with the first.
  [[nodiscard]] size_t request_length(std::span<const Miss> misses) const;
  void read(std::span<const Miss> misses, MutableBytes out);

  Workspace& workspace_;
  std::unique_ptr<File> file_;
  NpyHeader header_;
  size_t row_size_ = 0;
  size_t request_size_ = 0;
  Buffer<std::byte> requests_;
  RowCache cache_;
  std::optional<ReadQueue> queue_;
};

}  // namespace windrow
