#include "windrow/storage/output/npy.h"

#include "windrow/base/sizes.h"

namespace windrow {

std::string npy_header(const std::string& dtype, const std::string& shape) {
  using namespace std::string_literals;
  constexpr size_t kPrefixSize = 10;  // The magic string, the version and the length of the rest.
  std::string header = "\x93NUMPY\1\0\0\0"s + "{'descr': " + dtype +
                       ", 'fortran_order': False, 'shape': " + shape + ", }";
  header.resize(round_up(header.size() + 1, 64) - 1, ' ');
  header += '\n';
  store(&header[kPrefixSize - 2], static_cast<uint16_t>(header.size() - kPrefixSize));
  return header;
}

void NpyWriter::write(Bytes values) {
  if (held_.size() + values.size() < 96 * kKiB) {
    held_.append(reinterpret_cast<const char*>(values.data()), values.size());
    return;
  }
  flush();
  output_.write(values);
}

}  // namespace windrow
