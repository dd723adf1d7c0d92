#pragma once

#include <string>

#include "windrow/storage/io/output_file.h"

namespace windrow {

/// The header of a NumPy file in C order. `dtype` and `shape` are Python literals, such as
/// `'<f8'` and `(3,)`.
std::string npy_header(const std::string& dtype, const std::string& shape);

/// Writes that header and then the values, in large pieces. Call `flush` after the last.
class NpyWriter {
 public:
  NpyWriter(OutputFile& output, const std::string& dtype, const std::string& shape)
      : output_(output), held_(npy_header(dtype, shape)) {}

  void write(Bytes values);
  void flush() { output_.write(std::exchange(held_, {})); }

 private:
  OutputFile& output_;
  std::string held_;
};

}  // namespace windrow
