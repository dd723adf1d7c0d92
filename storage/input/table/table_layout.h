#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "windrow/storage/comment_rule.h"
#include "windrow/storage/input/records/read_options.h"
#include "windrow/storage/input/table/field_splitter.h"

namespace windrow {

inline constexpr size_t kMostColumns = 16384;

/// What the rows of a table mean. Columns count from 0.
struct TableLayout {
  char delimiter = FieldSplitter::kBlanks;
  size_t columns = 2;
  std::vector<std::string> header =
      {};  ///< Empty if there is none. Rows that repeat it are skipped.
  CommentRule comments = {};
  Quoting quotes = Quoting::kAuto;
  /// Those of Windrow's own tables, which are undone.
  enum class Escapes { kNone, kBackslash, kApostrophe } escapes = Escapes::kNone;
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
