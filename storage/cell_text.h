// A user's text as a cell of a table: it stays one cell, stays text, and reads back as it was.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace windrow {

/// Tab, line feed and carriage return become `\t`, `\n` and `\r`. Other control characters become
/// `\xNN`, and so does what a reader would drop or take for a mark: padding, a quote at the start,
/// and the mark of a plain comment. A backslash is doubled where it could be taken for one of
/// these. A cell that `leads` a row below no header is quoted if it starts like a comment.
void append_tsv_cell(std::string& row, std::string_view text, bool leads = false);

/// It opens a table without a header, if any of its cells has an escape.
inline constexpr std::string_view kEscapesComment = "# Windrow: backslashes in ids are escapes";

/// `cell` with the escapes of `append_tsv_cell` undone, if it has any.
std::optional<std::string> text_of_tsv_cell(std::string_view cell);

/// Quotes as RFC 4180 says, and puts an apostrophe before what `needs_apostrophe`.
void append_csv_cell(std::string& row, std::string_view text);

/// True for what a spreadsheet would run as a formula. It is also true with apostrophes before such
/// a start, so that different texts stay different.
bool needs_apostrophe(std::string_view text);

/// Whether `cell` is how `append_csv_cell` writes all that follows its first character.
inline bool has_apostrophe(std::string_view cell) {
  return cell.starts_with('\'') && needs_apostrophe(cell.substr(1));
}

/// How else a list may have written the id that it seems to call `text`: with one layer of escapes
/// more, or one less.
std::vector<std::string> other_spellings(std::string_view text);

/// As a JSON string. `text` is UTF-8.
void append_json_cell(std::string& row, std::string_view text);

}  // namespace windrow
