#include "windrow/storage/output/table_printer.h"

#include <fmt/core.h>

#include "windrow/base/bytes.h"
#include "windrow/base/text.h"
#include "windrow/storage/output/npy.h"

namespace windrow {

TableFormat table_format_for(const std::string& path) {
  const std::string extension =
      lower_case(path.substr(path.size() - std::min<size_t>(path.size(), 4)));
  return extension == ".csv"   ? TableFormat::kCsv
         : extension == ".npy" ? TableFormat::kNpy
                               : TableFormat::kTsv;
}

std::string TablePrinter::header(uint64_t rows, bool padded) const {
  std::string text;
  if (format_ != TableFormat::kNpy) {
    for (const TableColumn& column : columns_) text += column.name + separator();
    text.back() = '\n';
    return text;
  }
  const auto type_of = [&](CellKind kind) {
    if (kind == CellKind::kReal) return "'<f8'";
    return kind != CellKind::kCount && id_type_ == IdType::kUnsigned ? "'<u8'" : "'<i8'";
  };
  for (const TableColumn& column : columns_)
    text += fmt::format("('{}', {}), ", column.name, type_of(column.kind));
  return npy_header(columns_.size() == 1 ? type_of(columns_[0].kind) : "[" + text + "]",
                    fmt::format("({:{}},)", rows, padded ? kLongestId : 1));
}

char* TablePrinter::print(char* out, const uint64_t* cells) const {
  if (format_ == TableFormat::kNpy) {
    std::memcpy(out, cells, columns_.size() * sizeof(uint64_t));
    return out + columns_.size() * sizeof(uint64_t);
  }
  for (const TableColumn& column : columns_) {
    out = print_cell(out, *cells++, column.kind);
    *out++ = separator();
  }
  out[-1] = '\n';
  return out;
}

}  // namespace windrow
