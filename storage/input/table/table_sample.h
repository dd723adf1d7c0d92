#pragma once

#include <string>
#include <vector>

#include "windrow/storage/input/bytes/input_stream.h"
#include "windrow/storage/input/table/table_layout.h"

namespace windrow {

struct SampleRow {
  std::vector<std::string_view> cells = {};
  SplitRow split = {};
  uint64_t line = 0;    ///< From 0 at the start of the sample.
  bool marked = false;  ///< It starts like a comment, and could start with an id.
  bool quoted = false;  ///< Its first cell is.

  [[nodiscard]] std::string_view cell(size_t column) const {
    return column < cells.size() ? cells[column] : "";
  }
  /// Whether its first `count` cells are numbers.
  [[nodiscard]] bool starts_with_numbers(size_t count) const;
};

/// The first lines of an input, from which its layout is inferred.
class TableSample {
 public:
  /// Takes nothing from `input`.
  TableSample(InputStream& input, CommentRule comments, Quoting quotes = Quoting::kAuto);
  /// Of the first lines of `held`. `is_whole` says that nothing follows it.
  TableSample(std::string_view held, bool is_whole, CommentRule comments, Quoting quotes);

  /// Whole lines. The cells of rows are views into it.
  [[nodiscard]] std::string_view text() const {
    return {text_.data(), text_.size() - FieldSplitter::kPadding};
  }
  /// Whether it is all of the input.
  [[nodiscard]] bool complete() const { return complete_; }

  /// Without blank rows and plain comments.
  [[nodiscard]] std::vector<SampleRow> rows(char delimiter) const;

  /// The delimiter under which the rows agree best, for records of `ids` ids.
  [[nodiscard]] char likeliest_delimiter(size_t ids) const;

 private:
  std::string text_;
  bool complete_;
  CommentRule comments_;
  Quoting quotes_;
};

/// The delimiter of a line such as `sep=;`, with which Excel may open a file.
std::optional<char> delimiter_declared_by(std::string_view line);

/// The number of columns that most of `rows` have; at least `least`.
size_t usual_columns(std::span<const SampleRow> rows, size_t least);

/// Whether the rows start as R's `write.table` writes them: with the row's name,
/// for which the header has no cell.
bool has_row_names(const SampleRow& header, std::span<const SampleRow> below);

/// Drops the marked rows, unless there are no others.
std::vector<SampleRow> unmarked(std::vector<SampleRow> rows);

}  // namespace windrow
