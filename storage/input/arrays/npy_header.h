#pragma once

#include <vector>

#include "windrow/storage/input/bytes/input_stream.h"

namespace windrow {

/// What a NumPy file says of its array of plain numbers.
struct NpyHeader {
  char kind = 'f';  ///< 'i', 'u', 'f', or 'V' for bfloat16, which NumPy saves as two bytes.
  size_t width = 8;
  bool big_endian = false;
  bool fortran_order = false;
  std::vector<uint64_t> shape;
  size_t size = 0;  ///< Of the header itself, in bytes.

  /// Such as "int64 of shape (2, 10)".
  [[nodiscard]] std::string description() const;

  /// Throws `InputError`, naming `file`, unless the array has a row for each of `vertices`. `more`
  /// adds to what the message says about the graph.
  void require_rows(const std::string& file, uint64_t vertices, const std::string& more = "") const;
};

/// Reads the header from `start`, the first bytes of the file `name`. Throws `InputError` if it is
/// none, or if the array holds other things than integers and floats.
NpyHeader parse_npy_header(const std::string& name, std::string_view start);

/// The same for a whole file, which must have the size that its header gives.
NpyHeader read_npy_header(File& file);

}  // namespace windrow
