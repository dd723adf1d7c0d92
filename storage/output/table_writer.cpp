#include "windrow/storage/output/table_writer.h"

#include <algorithm>
#include <array>

#include "windrow/base/sizes.h"
#include "windrow/storage/sort/sorted_runs.h"

namespace windrow {

TableWriter::TableWriter(Workspace& workspace, const Store& store, TableFormat format,
                         std::vector<TableColumn> columns, OutputFile& output, uint64_t most_rows)
    : workspace_(workspace),
      store_(store),
      manifest_(store.manifest()),
      format_(format),
      printer_(format, manifest_.id_type, std::move(columns)),
      output_(output) {
  printer_.prepare(output);
  uint64_t memory = workspace.memory.grant({Priority::kMinor});
  uint64_t text_size = 0;
  if (manifest_.id_type == IdType::kText && format != TableFormat::kNpy) {
    const uint64_t size = TextIds::usual_size(store);
    // Either all texts are cached, or a large batch reads them in order.
    const auto [cache, batch] = workspace.memory.plan({{Priority::kMajor}, {Priority::kMinor}});
    const bool fits = size <= cache;
    texts_.emplace(workspace, store, fits ? cache : 0);
    memory = fits ? std::min(batch, 2 * kMiB) : std::min(cache + batch, 2 * kGiB);
    text_size = size / std::max<uint64_t>(manifest_.vertices, 1) + 1;
  }
  if (std::none_of(printer_.columns().begin(), printer_.columns().end(),
                   [&](const TableColumn& column) { return is_looked_up(column); }))
    return;
  if (!texts_ && most_rows > manifest_.vertices / kBlockSize &&
      Buffer<Id>::cost(manifest_.vertices) <= workspace.memory.grant({Priority::kMinor})) {
    all_integers_ = Buffer<Id>(workspace.memory, manifest_.vertices);
    memory = std::min(memory, 2 * kMiB);
  }
  const size_t cells =
      std::max(std::min<uint64_t>(memory / (2 * sizeof(uint64_t) + 2 + text_size),
                                  std::min<uint64_t>(most_rows, kLongestRun / width()) * width()),
               width());
  waiting_ = Buffer<uint64_t>(workspace.memory, round_down(cells, width()));
  order_ = Buffer<uint64_t>(workspace.memory, waiting_.size());
  if (texts_) {
    found_ = Buffer<char>(workspace.memory, std::max(cells * text_size, 2 * kLongestTextId));
  } else {
    integers_.emplace(workspace, store, StoreFile::kIds);
  }
}

void TableWriter::write_header(std::optional<uint64_t> rows) {
  has_header_ = true;
  counts_rows_ = !rows && format_ == TableFormat::kNpy;
  text_ += printer_.header(rows.value_or(0), counts_rows_);
}

size_t TableWriter::filled_cells(const uint64_t* cells) const {
  size_t filled = width();
  while (printer_.columns()[filled - 1].kind == CellKind::kIdIndex && cells[filled - 1] == kNoCell)
    --filled;
  return filled;
}

void TableWriter::add(const uint64_t* cells) {
  ++rows_;
  if (waiting_.size() == 0) {
    print(cells, width(), text_);
    return write_if_long();
  }
  std::copy_n(cells, width(), &waiting_[filled_.size() * width()]);
  filled_.push_back(static_cast<uint32_t>(filled_cells(cells)));
  if (filled_.size() * width() < waiting_.size()) return;
  flush_batch();
  if (texts_ && texts_->rereads() && !spilled_rows_) start_spilling();
}

template <class Visit>
void TableWriter::for_each_id_index(std::span<const uint64_t> cells, const Visit& visit) const {
  for (size_t row = 0; row < cells.size(); row += width()) {
    for (size_t i = row; i < row + width(); ++i) {
      if (is_looked_up(printer_.columns()[i - row]) && cells[i] != kNoCell) visit(i);
    }
  }
}

std::span<const uint64_t> TableWriter::sort_id_indexes(std::span<const uint64_t> cells) {
  size_t count = 0;
  for_each_id_index(cells, [&](size_t i) { order_[count++] = cells[i] << 32 | i; });
  sort_records(order_.first(count), {});
  return order_.first(count);
}

void TableWriter::find_integers(std::span<uint64_t> cells) {
  // A table that ends with its first batch needs only a few of the ids.
  if (integers_ && all_integers_.size() > 0 && cells.size() == waiting_.size()) {
    integers_.reset();
    read_column<uint64_t>(workspace_, store_, StoreFile::kIds, all_integers_.span());
  }
  if (!integers_) {
    return parallel_ranges(workspace_.threads, cells.size(), kBlockSize * width(),
                           [&](size_t, uint64_t begin, uint64_t end) {
                             const auto own = cells.subspan(begin, end - begin);
                             for_each_id_index(own,
                                               [&](size_t i) { own[i] = all_integers_[own[i]]; });
                           });
  }
  integers_->rewind();
  std::span<const uint64_t> block;
  uint64_t end = 0;
  for (const uint64_t entry : sort_id_indexes(cells)) {
    const uint64_t id_index = entry >> 32;
    for (; end <= id_index; end += manifest_.block_size) {
      if (end + manifest_.block_size <= id_index) {
        integers_->skip_block();
      } else {
        block = integers_->next_block();
      }
    }
    cells[static_cast<uint32_t>(entry)] = block[id_index + manifest_.block_size - end];
  }
}

bool TableWriter::find_texts(std::span<uint64_t> cells) {
  const std::span<const uint64_t> order = sort_id_indexes(cells);
  size_t used = 0;
  uint64_t reference = 0;
  for (size_t i = 0; i < order.size(); ++i) {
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

void TableWriter::print_rows(size_t first_row, size_t rows) {
  constexpr size_t kCellsInPiece = 4096;
  const size_t piece = std::max<size_t>(kCellsInPiece / width(), 1);
  const auto print_piece = [&](size_t row, size_t end, std::string& text) {
    for (; row < end; ++row) print(&waiting_[row * width()], filled_[row], text);
  };
  const size_t end = first_row + rows;
  // Texts may be long, so a piece of them has no bound on its size.
  if (texts_ || workspace_.threads == 1 || rows <= piece) {
    for (size_t row = first_row; row < end; ++row) {
      print_piece(row, row + 1, text_);
      write_if_long();
    }
    return;
  }
  printer_.write_rows(std::exchange(text_, {}), output_);
  std::vector<std::string> texts(workspace_.threads);
  std::vector<size_t> firsts(texts.size());
  Pipeline{[&](size_t worker) {
             return (firsts[worker] = std::exchange(first_row, first_row + piece)) < end;
           },
           [&](size_t worker) {
             std::string text = std::move(texts[worker]);
             text.clear();
             print_piece(firsts[worker], std::min(firsts[worker] + piece, end), text);
             texts[worker] = std::move(text);
           },
           [&](size_t worker) { printer_.write_rows(texts[worker], output_); }}
      .run(texts.size());
}

void TableWriter::print_batch(size_t first_row, size_t rows) {
  const std::span<uint64_t> cells = waiting_.span().subspan(first_row * width(), rows * width());
  if (!texts_) find_integers(cells);
  if (!texts_ || find_texts(cells)) {
    print_rows(first_row, rows);
  } else if (rows > 1) {
    print_batch(first_row, rows / 2);
    print_batch(first_row + rows / 2, rows - rows / 2);
  } else {
    // A long row of long texts.
    found_ = Buffer<char>(workspace_.memory, 2 * found_.size());
    print_batch(first_row, rows);
  }
}

void TableWriter::flush_batch() {
  const std::span<const uint64_t> cells = waiting_.first(filled_.size() * width());
  if (spilled_rows_) {
    for_each_id_index(cells, [&](size_t i) { spilled_texts_->ask(cells[i]); });
    spilled_rows_->append(cells);
  } else if (!cells.empty()) {
    print_batch(0, filled_.size());
  }
  filled_.clear();
}

void TableWriter::start_spilling() {
  order_ = {};
  found_ = {};
  filled_ = {};
  const size_t rows = divide_up(std::min(waiting_.size(), 8 * kBlockSize), width());
  waiting_ = {};
  waiting_ = Buffer<uint64_t>(workspace_.memory, rows * width());
  found_ = Buffer<char>(workspace_.memory, 2 * kLongestTextId);
  spilled_texts_.emplace(workspace_, store_);
  spilled_rows_.emplace(workspace_);
}

void TableWriter::print_spilled_rows() {
  spilled_texts_->answer_all();
  spilled_rows_->read_pieces(
      0, spilled_rows_->size(), waiting_.span(), [&](uint64_t, std::span<uint64_t> cells) {
        for (; !cells.empty(); cells = cells.subspan(width())) {
          const size_t filled = filled_cells(cells.data());
          size_t used = 0;
          for_each_id_index(cells.first(width()), [&](size_t i) {
            const std::string_view text = spilled_texts_->next(cells[i]);
            if (used + text.size() > found_.size()) {
              const Buffer<char> full =
                  std::exchange(found_, {workspace_.memory, 2 * found_.size()});
              std::ranges::copy(full, found_.begin());
            }
            cells[i] = used << 32 | text.size();
            used += text.copy(found_.data() + used, text.size());
          });
          print(cells.data(), filled, text_);
          write_if_long();
        }
      });
}

void TableWriter::print(const uint64_t* cells, size_t filled, std::string& text) const {
  if (!texts_ && printer_.columns().back().kind != CellKind::kEdgeType &&
      (filled == width() || format_ == TableFormat::kNpy)) {
    const size_t size = text.size();
    text.resize(size + printer_.longest_row());
    text.resize(static_cast<size_t>(printer_.print(&text[size], cells) - text.data()));
  } else {
    for (size_t i = 0; i < filled; ++i) {
      const TableColumn& column = printer_.columns()[i];
      text += printer_.before(i);
      if (column.kind == CellKind::kEdgeType) {
        append_text_cell(text, manifest_.edge_types.at(cells[i]), format_);
      } else if (texts_ && is_looked_up(column)) {
        append_text_cell(text, {found_.data() + (cells[i] >> 32), static_cast<uint32_t>(cells[i])},
                         format_, i == 0 && !has_header_);
      } else {
        std::array<char, kLongestNumber> digits;
        text.append(digits.data(), printer_.print_cell(digits.data(), cells[i], column.kind));
      }
    }
    for (size_t i = filled; i < width() && printer_.columns()[i].is_optional; ++i)
      text.append(printer_.before(i)).append(printer_.no_number());
    text += printer_.row_end();
  }
}

void TableWriter::write_if_long() {
  if (text_.size() < 64 * kKiB) return;
  printer_.write_rows(text_, output_);
  text_.clear();
}

void TableWriter::finish() {
  flush_batch();
  if (spilled_rows_) print_spilled_rows();
  printer_.write_rows(std::exchange(text_, {}), output_);
  printer_.finish(output_);
  if (counts_rows_) output_.rewrite_start(printer_.header(rows_, true));
}

}  // namespace windrow
