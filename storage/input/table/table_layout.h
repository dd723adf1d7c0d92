#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "windrow/storage/input/records/read_options.h"
#include "windrow/storage/input/table/field_splitter.h"

namespace windrow {

inline constexpr size_t kMostColumns = 16384;

/// Which lines are comments.
struct CommentRule {
  std::string markers = "#%/";  ///< A slash counts only if it is doubled.
  /// False where ids are text: `#ai #ml` is then an error, as it could be an edge.
  bool certain = true;

  /// `line` starts at its first character that is not blank.
  [[nodiscard]] bool marks(std::string_view line) const {
    return !line.empty() && std::find(markers.begin(), markers.end(), line[0]) != markers.end() &&
           (line[0] != '/' || line.starts_with("//"));
  }

  /// Whether the marker of a marked line is joined to a word, as in an id.
  static bool could_start_id(std::string_view line) {
    const size_t next = line.find_first_not_of(line[0]);
    return next != std::string_view::npos && static_cast<unsigned char>(line[next]) > ' ';
  }
};

/// What the rows of a table mean. Columns count from 0.
struct TableLayout {
  char delimiter = FieldSplitter::kBlanks;
  size_t columns = 2;
  std::vector<std::string> header =
      {};  ///< Empty if there is none. Rows that repeat it are skipped.
  CommentRule comments = {};
  Quoting quotes = Quoting::kAuto;
  char tag = 0;  ///< If set, the first column of every row is this letter.

  std::vector<size_t> ids{0, 1};  ///< One column for vertices, two for edges.
  IdReading id_reading = IdReading::kAuto;
  /// Of the first ids. A word among them is then worth a note, and one such as `NA` is a bad line.
  bool mostly_numbers = false;
  /// Some of those are written as floats. Any word is then a bad line, as it would part 2 from 2.0.
  bool float_ids = false;
  /// If set, sources and targets are numbered from 1 to these.
  std::optional<std::array<uint64_t, 2>> counts = {};
  uint64_t target_shift = 0;  ///< Is added to every target, to keep two sides apart.

  std::optional<size_t> weight = {};
  bool weight_in_dict = false;
  DecimalMark given_mark = DecimalMark::kAuto;
  DecimalMark seen_mark = DecimalMark::kAuto;

  std::optional<size_t> type = {};
  /// Gephi's column, which must say in every row what `undirected` says.
  std::optional<size_t> direction = {};
  bool undirected = false;
};

}  // namespace windrow
