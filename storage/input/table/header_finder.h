#pragma once

#include "windrow/storage/input/table/table_sample.h"

namespace windrow {

/// What stands above a table's records, as positions among the rows of its sample.
struct Heading {
  std::optional<size_t> header;
  size_t body = 0;  ///< The rows before it are the header and titles.
};

/// Finds it in `rows`, whose records have `ids` ids. `earlier` is the header of the file before,
/// if any. Throws `InputError` if the first row could as well be a header as a record.
Heading find_heading(const InputPlace& input, std::span<const SampleRow> rows, size_t ids,
                     const ReadOptions& options, const std::vector<std::string>& earlier);

/// The cells of a comment, without its mark.
std::vector<std::string> cells_in_comment(std::string_view line, char delimiter);

/// The same if they could name the `columns` columns of a table
/// whose records start with `first`; else none. Many tools put the header behind a comment mark.
std::vector<std::string> names_in_comment(std::string_view line, char delimiter,
                                          const SampleRow& first, size_t columns);

/// Whether `cells` are surely the names of columns, in a table whose records have `ids` ids.
bool is_known_header(std::span<const std::string_view> cells, size_t ids,
                     const ReadOptions& options);

/// The position that `column` gives, from 1, if it is a number.
std::optional<uint64_t> column_position(const std::string& column);

/// The cells of a row, in quotes, for a message.
std::string shown_cells(std::span<const std::string_view> cells);

}  // namespace windrow
