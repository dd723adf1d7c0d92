#include "windrow/storage/input/arrays/npy_header.h"

#include <fmt/core.h>

#include "windrow/base/error.h"
#include "windrow/base/sizes.h"
#include "windrow/base/text.h"
#include "windrow/storage/spelling.h"

namespace windrow {
namespace {

/// The text after `'key':` in a Python dict.
std::string_view after_key(std::string_view dict, const std::string& key) {
  const size_t at = dict.find("'" + key + "'");
  const size_t colon = dict.find(':', at);
  return colon == std::string_view::npos ? "" : trimmed(dict.substr(colon + 1));
}

}  // namespace

std::string NpyHeader::description() const {
  std::string sizes;
  for (const uint64_t extent : shape) sizes += (sizes.empty() ? "" : ", ") + std::to_string(extent);
  return fmt::format("{}{} of shape ({}{})",
                     kind == 'f'   ? "float"
                     : kind == 'V' ? "bfloat"
                     : kind == 'u' ? "uint"
                                   : "int",
                     8 * width, sizes, shape.size() == 1 ? "," : "");
}

NpyHeader parse_npy_header(const std::string& name, std::string_view start) {
  const auto expect = [&](bool condition) {
    if (!condition)
      throw InputError(
          name +
          ": this is no NumPy file, or its header is damaged; save it again with numpy.save");
  };
  expect(start.starts_with("\x93NUMPY") && start.size() >= 12);
  const size_t prefix = start[6] == 1 ? 10 : 12;
  NpyHeader header;
  header.size = prefix + (start[6] == 1 ? load<uint16_t>(&start[8]) : load<uint32_t>(&start[8]));
  expect(header.size <= start.size());
  const std::string_view dict = start.substr(prefix, header.size - prefix);

  const std::string_view type = after_key(dict, "descr");
  expect(type.size() >= 5);
  header.big_endian = type[1] == '>';
  header.kind = type[2];
  header.width = static_cast<size_t>(type[3] - '0');
  if (type[0] != '\'' || type[4] != '\'' ||
      std::string_view(header.width == 2 ? "iufV" : "iuf").find(header.kind) ==
          std::string_view::npos ||
      !std::has_single_bit(header.width) || header.width > 8) {
    throw InputError(fmt::format(
        "{}: the array holds {}, not plain numbers; convert it with astype() and save it again",
        name, excerpt(type.substr(0, type.find(", 'fortran")))));
  }
  const std::string_view order = after_key(dict, "fortran_order");
  header.fortran_order = order.starts_with("True");
  expect(header.fortran_order || order.starts_with("False"));

  std::string_view sizes = after_key(dict, "shape");
  expect(sizes.starts_with('(') && sizes.find(')') != std::string_view::npos);
  uint64_t bytes = header.width;
  for (sizes = trimmed(sizes.substr(1, sizes.find(')') - 1)); !sizes.empty();) {
    const size_t comma = std::min(sizes.find(','), sizes.size());
    const auto extent = natural_number(trimmed(sizes.substr(0, std::min(comma, sizes.find('L')))));
    expect(extent && !__builtin_mul_overflow(bytes, *extent, &bytes));
    header.shape.push_back(extent.value_or(0));
    sizes = trimmed(sizes.substr(std::min(comma + 1, sizes.size())));
  }
  return header;
}

NpyHeader read_npy_header(File& file) {
  std::string start(std::min(file.size(), 64 * kKiB), '\0');
  file.read(0, std::as_writable_bytes(std::span(start)));
  if (start.empty())
    throw InputError(file.name() + ": it is empty or a pipe; pass a file that numpy.save wrote");
  if (start.starts_with("PK")) {
    throw InputError(file.name() +
                     ": this is an archive, as numpy.savez and torch.save write; save the one "
                     "array with numpy.save");
  }
  NpyHeader header = parse_npy_header(file.name(), start);
  uint64_t bytes = header.width;
  for (const uint64_t extent : header.shape) bytes *= extent;
  if (bytes != file.size() - header.size) {
    throw InputError(file.name() + ": the file is not the size of its " + header.description() +
                     "; copy or save it again");
  }
  return header;
}

void NpyHeader::require_rows(const std::string& file, uint64_t vertices,
                             const std::string& more) const {
  const uint64_t rows = shape[0];
  if (rows == vertices) return;
  const std::string remedy = shape.size() == 2 && shape[1] == vertices ? "save its transpose"
                             : rows > vertices
                                 ? "if the ids count from 0 and some have no edge, shard with " +
                                       option("vertices", std::to_string(rows))
                                 : "save a row for each vertex, in ascending order of id";
  throw InputError(fmt::format("{}: it has {} and the graph has {}{}; {}", file,
                               counted(rows, "row", "rows"),
                               counted(vertices, "vertex", "vertices"), more, remedy));
}

}  // namespace windrow
