#include "windrow/storage/output/table_printer.h"

#include <fmt/core.h>

#include <cmath>

#include "windrow/base/bytes.h"
#include "windrow/base/text.h"
#include "windrow/storage/cell_text.h"
#include "windrow/storage/output/columnar_writer.h"
#include "windrow/storage/output/npy.h"

namespace windrow {

std::vector<ArrowField> arrow_fields(const std::vector<TableColumn>& columns, IdType id_type) {
  using enum ArrowField::Type;
  const auto of_ids = id_type == IdType::kText       ? kText
                      : id_type == IdType::kUnsigned ? kUint64
                                                     : kInt64;
  std::vector<ArrowField> fields;
  fields.reserve(columns.size());
  for (const auto& [name, kind, is_optional] : columns) {
    fields.push_back({name, kind == CellKind::kReal       ? kDouble
                            : kind == CellKind::kCount    ? kInt64
                            : kind == CellKind::kEdgeType ? kText
                                                          : of_ids});
  }
  return fields;
}

TablePrinter::TablePrinter(TableFormat format, IdType id_type, std::vector<TableColumn> columns)
    : format_(format), id_type_(id_type), columns_(std::move(columns)) {
  const char* separator = format == TableFormat::kTsv            ? "\t"
                          : format == TableFormat::kMatrixMarket ? " "
                          : is_packed(format)                    ? ""
                                                                 : ",";
  // Each row of a JSON array brings the comma before it.
  const char* opening = format == TableFormat::kJson ? ",\n{" : is_json() ? "{" : "";
  for (const TableColumn& column : columns_) {
    std::string& text = before_.emplace_back(before_.empty() ? opening : separator);
    if (is_json()) {
      append_json_cell(text, column.name);
      text += ':';
    }
    longest_row_ += text.size() + kLongestNumber;
  }
  if (is_json()) row_end_ = format == TableFormat::kJson ? "}" : "}\n";
  if (is_packed(format)) row_end_ = packed::kRowEnd;
  longest_row_ += row_end_.size();
}

std::string TablePrinter::header(uint64_t rows, bool padded) const {
  std::string text;
  if (is_json() || is_packed(format_)) return text;
  if (format_ != TableFormat::kNpy) {
    for (size_t i = 0; i < columns_.size(); ++i) text += before_[i] + columns_[i].name;
    return text + row_end_;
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
  if (is_json() || is_packed(format_)) {
    for (size_t i = 0; i < columns_.size(); ++i)
      out = print_cell(std::ranges::copy(before_[i], out).out, cells[i], columns_[i].kind);
    return std::ranges::copy(row_end_, out).out;
  }
  const char separator = before_.back()[0];
  for (const TableColumn& column : columns_) {
    out = print_cell(out, *cells++, column.kind);
    *out++ = separator;
  }
  out[-1] = '\n';
  return out;
}

char* TablePrinter::print_cell(char* out, uint64_t cell, CellKind kind) const {
  if (is_packed(format_)) return pack_number(out, cell);
  if (kind != CellKind::kReal) return write_id(out, cell, id_type_);
  const auto value = std::bit_cast<double>(cell);
  return is_json() && !std::isfinite(value) ? std::ranges::copy(no_number(), out).out
                                            : write_number(out, value);
}

ColumnarWriter* TablePrinter::columnar(OutputFile& output) {
  if (!columnar_ && (format_ == TableFormat::kParquet || format_ == TableFormat::kArrow)) {
    columnar_ = std::make_shared<ColumnarWriter>(
        format_ == TableFormat::kParquet ? ColumnarFormat::kParquet : ColumnarFormat::kArrowFile,
        arrow_fields(columns_, id_type_), output);
  }
  return columnar_.get();
}

void TablePrinter::write_rows(std::string_view rows, OutputFile& output) {
  if (ColumnarWriter* file = columnar(output)) return file->write(rows);
  if (format_ == TableFormat::kJson && !rows.empty() && !std::exchange(has_rows_, true)) {
    output.write("[");
    rows.remove_prefix(1);
  }
  output.write(rows);
}

void TablePrinter::finish(OutputFile& output) {
  if (ColumnarWriter* file = columnar(output)) file->finish();
  if (format_ == TableFormat::kJson) output.write(has_rows_ ? "\n]\n" : "[]\n");
}

}  // namespace windrow
