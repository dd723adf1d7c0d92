#include "windrow/storage/output/table_writer.h"

#include "windrow/base/sizes.h"
#include "windrow/storage/output/cell_text.h"

namespace windrow {

TableWriter::TableWriter(Workspace& workspace, const Store& store, TableFormat format,
                         std::vector<TableColumn> columns, OutputFile& output)
    : manifest_(store.manifest()),
      format_(format),
      printer_(format, manifest_.id_type, std::move(columns)),
      output_(output) {
  if (manifest_.id_type == IdType::kText && format != TableFormat::kNpy)
    texts_.emplace(workspace, store, workspace.memory.available() / 4);
}

void TableWriter::add(const uint64_t* cells) {
  if (texts_ || printer_.columns().back().kind == CellKind::kEdgeType) {
    add_with_texts(cells);
  } else {
    const size_t size = text_.size();
    text_.resize(size + printer_.columns().size() * TablePrinter::kLongestCell);
    text_.resize(static_cast<size_t>(printer_.print(&text_[size], cells) - text_.data()));
  }
  if (text_.size() >= 64 * kKiB) finish();
}

void TableWriter::add_with_texts(const uint64_t* cells) {
  const auto append = format_ == TableFormat::kCsv ? append_csv_cell : append_tsv_cell;
  for (const TableColumn& column : printer_.columns()) {
    const uint64_t cell = *cells++;
    if (column.kind == CellKind::kEdgeType) {
      append(text_, manifest_.edge_types.at(cell));
    } else if (column.kind == CellKind::kId && texts_) {
      append(text_, texts_->text_of(cell));
    } else {
      std::array<char, TablePrinter::kLongestCell> digits;
      text_.append(digits.data(), printer_.print_cell(digits.data(), cell, column.kind));
    }
    text_ += printer_.separator();
  }
  text_.back() = '\n';
}

void TableWriter::finish() {
  output_.write(text_);
  text_.clear();
}

}  // namespace windrow
