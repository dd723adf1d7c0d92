#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "windrow/storage/graph.h"

namespace windrow {

/// Bytes past the end of a text that `parse_lines` may read. Their content does not matter.
inline constexpr size_t kParserPadding = 32;

/// What each line must start with.
struct LineShape {
  size_t ids = 2;  ///< 1 or 2.
  bool weighted = false;

  [[nodiscard]] size_t columns() const { return ids + (weighted ? 1 : 0); }
};

/// Lines are counted from 0 at the start of the text.
struct ParsedLines {
  struct BadLine {
    uint64_t line;
    std::string cause;  ///< With the remedy.
  };

  uint64_t lines = 0;
  size_t records = 0;
  size_t columns = 0;  ///< Of every record; 0 if there is none.
  uint64_t first_record_line = 0;
  std::optional<uint64_t> first_negative_id_line;
  std::optional<uint64_t> first_unsigned_id_line;  ///< The first with an id of 2^63 or more.
  std::optional<BadLine> bad_line;                 ///< Parsing stopped there.
};

/// Parses whole lines: `text` ends with LF or CR. Skips blank lines and comments (`#`, `%`, `//`).
/// Columns are separated by blanks, or by one comma or semicolon. `ids` has room for
/// `text.size() / 2` values, and `weights`, if they are wanted, for `text.size() / 4`.
ParsedLines parse_lines(std::string_view text, LineShape shape, Id* ids, double* weights);

/// The cause and remedy for a line with another number of columns than those before it.
std::string ragged_line_cause(size_t found, size_t expected);

}  // namespace windrow
