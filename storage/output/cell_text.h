#pragma once

#include <string>
#include <string_view>

namespace windrow {

// These append a user's text to a row so that it stays one cell, and stays text.

/// Tab, line feed and carriage return become `\t`, `\n` and `\r`; other control characters, and a
/// quote at the start, `\xNN`. A backslash is doubled where it could be taken for one of these.
void append_tsv_cell(std::string& row, std::string_view text);

/// Quotes as RFC 4180 says. What a spreadsheet would run as a formula gets an apostrophe in front,
/// and so does what has apostrophes before such a start, so that different texts stay different.
void append_csv_cell(std::string& row, std::string_view text);

}  // namespace windrow
