#include "windrow/programs/stream/embedding_table.h"

#include <fmt/core.h>

#include "windrow/storage/output/cell_text.h"
#include "windrow/storage/output/npy.h"

namespace windrow {

std::string_view EmbeddingTable::print(const Embeddings& rows) {
  const char separator = csv_ ? ',' : '\t';
  text_.clear();
  if (!std::exchange(started_, true)) {
    text_ = offsets_ ? fmt::format("offset{}vertex", separator) : "vertex";
    for (size_t column = 0; column < rows.columns; ++column)
      text_ += fmt::format("{}x{}", separator, column);
    text_ += '\n';
  }
  const std::string lead = offsets_ ? std::to_string(rows.offset) + separator : "";
  for (size_t row = 0; row < rows.exist.size(); ++row) {
    text_ += lead;
    if (id_type_ != IdType::kText) {
      text_ += id_text(rows.ids[row], id_type_);
    } else {
      (csv_ ? append_csv_cell : append_tsv_cell)(text_, rows.texts[row]);
    }
    const size_t start = text_.size();
    text_.resize(start + rows.columns * kLongestNumber);
    char* out = &text_[start];
    for (const float value : std::span(rows.values).subspan(row * rows.columns, rows.columns)) {
      *out++ = separator;
      if (rows.exist[row] != 0) out = std::to_chars(out, out + kLongestNumber - 1, value).ptr;
    }
    text_.resize(static_cast<size_t>(out - text_.data()));
    text_ += '\n';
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
    EmbeddingTable table(format, stream.id_type(), false);
    stream.read_all([&](const Embeddings& rows) { output.write(table.print(rows)); });
  }
  output.commit();
}

}  // namespace windrow
