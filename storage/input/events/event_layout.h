// Lines of events are rows of a table behind an optional sign. So their layout is found as that of
// any table is, from the first lines without their signs.
#pragma once

#include <set>

#include "windrow/storage/format/manifest.h"
#include "windrow/storage/input/events/event.h"
#include "windrow/storage/input/table/table_layout.h"

namespace windrow {

/// Takes a leading +, -, = or @ off `line`, with what separates it from the rest; 0 for none.
char take_sign(std::string_view& line);

bool is_json_event(std::string_view line);

/// Whether `name` is that of a column such as `op`.
bool names_operation(std::string_view name);

/// The sign for a word such as `delete`, with ~ for `update`; 0 for any other word.
char sign_of_operation(std::string_view word);

CommentRule comment_rule_for(const ReadOptions& options);

/// Positions count from after any sign.
struct EventLayout {
  std::optional<char> delimiter = {};  ///< Not known until a line has several cells.
  std::set<std::string, std::less<>> titles = {};
  std::vector<std::string> names = {};
  size_t source = 0;
  size_t target = 1;
  std::optional<size_t> weight = {};
  std::optional<size_t> type = {};
  std::optional<size_t> operation = {};
  /// No edge has words in its first and third cell, unless the first is such as `delete`.
  bool may_lead_by_word = true;
  DecimalMark seen_mark = DecimalMark::kAuto;
  TableLayout::Escapes escapes = TableLayout::Escapes::kNone;
  /// A warning with its place, if the lines could mean something else.
  std::string doubt = {};
};

/// `lines` come after so many `lines_before` of the input `name`. Throws `InputError` for a header
/// that does not say which columns to read.
EventLayout find_event_layout(const Manifest& graph, const EventOptions& options,
                              const IdTest& has_id, const std::string& name, uint64_t lines_before,
                              std::string_view lines);

}  // namespace windrow
