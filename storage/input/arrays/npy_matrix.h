#pragma once

#include "windrow/storage/graph.h"
#include "windrow/storage/input/arrays/npy_header.h"
#include "windrow/storage/io/read_queue.h"

namespace windrow {

/// A `.npy` matrix of bfloat16, float16, float32 or float64 in either order, read in runs of rows.
/// A vector is one column. Thread-safe.
class NpyMatrix {
 public:
  static constexpr uint64_t kMostColumns = uint64_t{1} << 20;

  /// With `direct`, a file in C order is read past the system's cache where the file system
  /// allows. Throws `InputError` for any other array.
  NpyMatrix(Workspace& workspace, const std::string& path, bool direct);

  [[nodiscard]] const std::string& name() const { return file_->name(); }
  [[nodiscard]] const NpyHeader& header() const { return header_; }
  [[nodiscard]] uint64_t rows() const { return header_.shape[0]; }
  [[nodiscard]] size_t columns() const { return header_.shape.size() > 1 ? header_.shape[1] : 1; }

  /// Throws `InputError` unless it has a row for each vertex.
  void require_rows(uint64_t vertices) const { header_.require_rows(name(), vertices); }

  /// Reads rows as they are stored into the sector-aligned `raw`, which has room for them and for
  /// two more sectors.
  void load(Interval rows, std::byte* raw) const;
  /// What `load` read, in C order as floats of `value_size` bytes: in `raw` if it is so already,
  /// else in `spare`.
  const std::byte* unpack(Interval rows, const std::byte* raw, size_t value_size,
                          std::byte* spare) const;

 private:
  [[nodiscard]] SectorRange range_of(Interval rows) const;

  Workspace& workspace_;
  std::unique_ptr<File> file_;
  NpyHeader header_;
};

}  // namespace windrow
