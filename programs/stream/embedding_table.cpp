#include "windrow/programs/stream/embedding_table.h"

#include <fmt/core.h>

#include <cmath>

#include "windrow/storage/output/npy.h"

namespace windrow {

namespace {

std::vector<TableColumn> embedding_columns(size_t width, bool offsets) {
  std::vector<TableColumn> columns;
  if (offsets) columns.push_back({"offset", CellKind::kCount});
  columns.push_back({"vertex", CellKind::kId});
  for (size_t i = 0; i < width; ++i) columns.push_back({fmt::format("x{}", i), CellKind::kReal});
  return columns;
}

}  // namespace

EmbeddingTable::EmbeddingTable(TableFormat format, IdType id_type, size_t columns, bool offsets)
    : printer(format, id_type, embedding_columns(columns, offsets)),
      id_type_(id_type),
      offsets_(offsets) {}

std::string_view EmbeddingTable::print(const Embeddings& rows) {
  text_.assign(std::exchange(started_, true) ? "" : printer.header(0));
  const std::string lead = offsets_ ? fmt::format("{}{}", printer.before(0), rows.offset) : "";
  for (size_t row = 0; row < rows.exist.size(); ++row) {
    size_t column = offsets_ ? 1 : 0;
    text_.append(lead).append(printer.before(column++));
    if (id_type_ != IdType::kText) {
      std::array<char, kLongestNumber> id;
      text_.append(id.data(), printer.print_cell(id.data(), rows.ids[row], CellKind::kId));
    } else {
      append_text_cell(text_, rows.texts[row], printer.format());
    }
    const size_t start = text_.size();
    text_.resize(start + printer.longest_row());
    char* out = &text_[start];
    for (const float value : std::span(rows.values).subspan(row * rows.columns, rows.columns)) {
      out = std::ranges::copy(printer.before(column++), out).out;
      out = rows.exist[row] == 0 ? std::ranges::copy(printer.no_number(), out).out
            : std::isfinite(value) && !is_packed(printer.format())
                ? std::to_chars(out, out + kLongestNumber, value).ptr
                : printer.print_cell(out, std::bit_cast<uint64_t>(double{value}), CellKind::kReal);
    }
    text_.resize(static_cast<size_t>(out - text_.data()));
    text_ += printer.row_end();
  }
  return text_;
}

void write_embeddings(Stream& stream, TableFormat format, OutputFile& output) {
  if (format == TableFormat::kNpy) {
    std::optional<NpyWriter> matrix;
    stream.read_all(
        [&](const Embeddings& rows) { matrix->write(std::as_bytes(std::span(rows.values))); },
        [&](uint64_t rows) {
          matrix.emplace(output, "'<f4'", fmt::format("({}, {})", rows, stream.state().columns()));
        });
    matrix->flush();
  } else {
    EmbeddingTable table(format, stream.id_type(), stream.state().columns(), false);
    stream.read_all(
        [&](const Embeddings& rows) { table.printer.write_rows(table.print(rows), output); });
    table.printer.finish(output);
  }
  output.commit();
}

}  // namespace windrow
