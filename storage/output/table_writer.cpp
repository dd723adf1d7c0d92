#include "windrow/storage/output/table_writer.h"

#include <algorithm>
#include <array>

#include "windrow/base/sizes.h"
#include "windrow/storage/output/cell_text.h"
#include "windrow/storage/sort/sorted_runs.h"

namespace windrow {

TableWriter::TableWriter(Workspace& workspace, const Store& store, TableFormat format,
                         std::vector<TableColumn> columns, OutputFile& output)
    : memory_(workspace.memory),
      manifest_(store.manifest()),
      format_(format),
      printer_(format, manifest_.id_type, std::move(columns)),
      output_(output) {
  if (manifest_.id_type != IdType::kText || format == TableFormat::kNpy) return;
  const uint64_t size = TextIds::usual_size(store);
  uint64_t memory = workspace.memory.available() / 3;
  const bool fits = size <= memory / 4 * 3;
  texts_.emplace(workspace, store, fits ? memory / 4 * 3 : 0);
  memory = fits ? std::min(memory / 4, 2 * kMiB) : std::min(memory, 2 * kGiB);
  const uint64_t text_size = size / std::max<uint64_t>(manifest_.vertices, 1) + 1;
  const size_t cells = std::max(
      std::min<uint64_t>(memory / (2 * sizeof(uint64_t) + text_size), kLongestRun), width());
  waiting_ = Buffer<uint64_t>(workspace.memory, round_down(cells, width()));
  order_ = Buffer<uint64_t>(workspace.memory, waiting_.size());
  found_ = Buffer<char>(workspace.memory, std::max(cells * text_size, 2 * kLongestTextId));
}

void TableWriter::add(const uint64_t* cells) {
  if (!texts_) return print(cells);
  std::copy_n(cells, width(), &waiting_[waiting_cells_]);
  waiting_cells_ += width();
  if (waiting_cells_ == waiting_.size())
    print_batch(waiting_.first(std::exchange(waiting_cells_, 0)));
}

bool TableWriter::find_texts(std::span<uint64_t> cells) {
  size_t count = 0;
  for (size_t column = 0; column < width(); ++column) {
    if (printer_.columns()[column].kind != CellKind::kId) continue;
    for (size_t i = column; i < cells.size(); i += width()) order_[count++] = cells[i] << 32 | i;
  }
  const std::span<uint64_t> order = order_.first(count);
  sort_records(order, {});
  size_t used = 0;
  uint64_t reference = 0;
  for (size_t i = 0; i < count; ++i) {
    if (i == 0 || order[i] >> 32 != order[i - 1] >> 32) {
      const std::string_view text = texts_->text_of(order[i] >> 32);
      if (used + text.size() > found_.size()) {
        for (const uint64_t entry : order.first(i))
          cells[static_cast<uint32_t>(entry)] = entry >> 32;
        return false;
      }
      reference = used << 32 | text.size();
      used += text.copy(found_.data() + used, text.size());
    }
    cells[static_cast<uint32_t>(order[i])] = reference;
  }
  return true;
}

void TableWriter::print_batch(std::span<uint64_t> cells) {
  if (find_texts(cells)) {
    for (size_t i = 0; i < cells.size(); i += width()) print(&cells[i]);
  } else if (cells.size() > width()) {
    const size_t half = round_down(cells.size() / 2, width());
    print_batch(cells.first(half));
    print_batch(cells.subspan(half));
  } else {
    // A long row of long texts.
    found_ = Buffer<char>(memory_, 2 * found_.size());
    print_batch(cells);
  }
}

void TableWriter::print(const uint64_t* cells) {
  if (!texts_ && printer_.columns().back().kind != CellKind::kEdgeType) {
    const size_t size = text_.size();
    text_.resize(size + width() * TablePrinter::kLongestCell);
    text_.resize(static_cast<size_t>(printer_.print(&text_[size], cells) - text_.data()));
  } else {
    const auto append = format_ == TableFormat::kCsv ? append_csv_cell : append_tsv_cell;
    for (const TableColumn& column : printer_.columns()) {
      const uint64_t cell = *cells++;
      if (column.kind == CellKind::kEdgeType) {
        append(text_, manifest_.edge_types.at(cell));
      } else if (column.kind == CellKind::kId && texts_) {
        append(text_, {found_.data() + (cell >> 32), static_cast<uint32_t>(cell)});
      } else {
        std::array<char, TablePrinter::kLongestCell> digits;
        text_.append(digits.data(), printer_.print_cell(digits.data(), cell, column.kind));
      }
      text_ += printer_.separator();
    }
    text_.back() = '\n';
  }
  if (text_.size() < 64 * kKiB) return;
  output_.write(text_);
  text_.clear();
}

void TableWriter::finish() {
  if (texts_) print_batch(waiting_.first(std::exchange(waiting_cells_, 0)));
  output_.write(std::exchange(text_, {}));
}

}  // namespace windrow
