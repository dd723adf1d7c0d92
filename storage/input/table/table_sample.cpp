#include "windrow/storage/input/table/table_sample.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>
#include <tuple>

#include "windrow/base/sizes.h"
#include "windrow/base/text.h"
#include "windrow/storage/input/table/column_names.h"
#include "windrow/storage/spelling.h"

namespace windrow {
namespace {

constexpr size_t kSampleLines = 200;
constexpr size_t kSampleBytes = 64 * kKiB;

/// A row that starts with numbers is surely no title, and a dict is surely one cell.
size_t vote_of(const SampleRow& row, size_t ids) {
  return 2 + (row.starts_with_numbers(ids) || is_attribute_dict(row.cells.back()) ? 1 : 0);
}

size_t votes_for(std::span<const SampleRow> rows, size_t columns, size_t ids) {
  size_t votes = 0;
  for (const SampleRow& row : rows) votes += row.split.has(columns) ? vote_of(row, ids) : 0;
  return votes;
}

}  // namespace

bool SampleRow::starts_with_numbers(size_t count) const {
  return cells.size() >= count && std::all_of(cells.data(), cells.data() + count, looks_numeric);
}

TableSample::TableSample(InputStream& input, CommentRule comments, Quoting quotes)
    // Braces make the peek come first.
    : TableSample{input.peek(), input.ends_here(), std::move(comments), quotes} {}

TableSample::TableSample(std::string_view held, bool is_whole, CommentRule comments, Quoting quotes)
    : comments_(std::move(comments)), quotes_(quotes) {
  std::string_view rest = held;
  for (size_t lines = 0; lines < kSampleLines && !rest.empty(); ++lines) {
    std::string_view after = rest;
    take_line(after);
    if ((after.empty() && !is_whole) || (lines >= 2 && held.size() - after.size() > kSampleBytes))
      break;
    rest = after;
  }
  text_ = held.substr(0, held.size() - rest.size());
  complete_ = rest.empty() && is_whole;
  if (!text_.empty() && !is_line_end(text_.back())) text_ += '\n';
  text_.append(FieldSplitter::kPadding, ' ');
}

std::vector<SampleRow> TableSample::rows(char delimiter) const {
  const FieldSplitter splitter(delimiter, quotes_);
  std::vector<SampleRow> found;
  std::vector<Field> fields;
  const char* end = text_.data() + text().size();
  uint64_t line = 0;
  for (const char* at = text_.data(); at < end;) {
    const std::string_view first(std::find_if_not(at, end, is_blank), end);
    SampleRow row{.line = line, .marked = comments_.marks(first), .quoted = first.starts_with('"')};
    const char* limit = row.marked ? after_line_end(std::find_if(at, end, is_line_end), end) : end;
    fields.resize(std::min(splitter.split(at, limit, {}).count, kMostColumns + 1));
    row.split = splitter.split(at, limit, fields);
    at = row.split.next;
    line += row.split.lines;
    if (row.split.filled == 0 || (row.marked && !CommentRule::could_start_id(first))) continue;
    for (const Field& field : fields) row.cells.push_back(trimmed(field.text));
    found.push_back(std::move(row));
  }
  return found;
}

char TableSample::likeliest_delimiter(size_t ids) const {
  char best = ids == 1 ? FieldSplitter::kWholeLine : FieldSplitter::kBlanks;
  size_t most = 0;
  for (const char delimiter : {'\t', ';', '|', ',', FieldSplitter::kBlanks}) {
    const auto split = unmarked(rows(delimiter));
    const size_t votes = votes_for(split, usual_columns(split, 2), ids);
    // A list of names has no delimiter, though some names hold one, or all hold a space.
    const auto has_number = [](const SampleRow& row) {
      return std::any_of(row.cells.begin(), row.cells.end(), looks_numeric);
    };
    if (ids == 1 &&
        (2 * votes < 3 * split.size() ||
         (delimiter == FieldSplitter::kBlanks && !split.empty() && !has_number(split.back())))) {
      continue;
    }
    if (votes > most) std::tie(best, most) = std::tie(delimiter, votes);
  }
  const auto is_rating = [](const SampleRow& row) { return row.starts_with_numbers(2); };
  if (most == 0 && text().find("::") != std::string_view::npos &&
      std::ranges::any_of(rows(kDoubleColon), is_rating))
    return kDoubleColon;
  return best;
}

std::optional<char> delimiter_declared_by(std::string_view line) {
  const bool declares = line.size() == 5 && line.starts_with("sep=") && line[4] != '"';
  return declares ? std::optional(line[4]) : std::nullopt;
}

size_t usual_columns(std::span<const SampleRow> rows, size_t least) {
  std::set<size_t> tried;
  size_t best = least;
  size_t most = 0;
  for (const SampleRow& row : rows) {
    if (row.split.count < least || !tried.insert(row.split.count).second) continue;
    const size_t votes = votes_for(rows, row.split.count, least);
    if (votes > most) std::tie(best, most) = std::tie(row.split.count, votes);
  }
  return best;
}

bool has_row_names(const SampleRow& header, std::span<const SampleRow> below) {
  bool numbered = true;
  bool quoted = header.quoted;
  for (size_t i = 0; i < below.size(); ++i) {
    if (below[i].cells.size() != header.cells.size() + 1) return false;
    numbered = numbered && below[i].cell(0) == std::to_string(i + 1);
    quoted = quoted && below[i].quoted;
  }
  // Above two columns, a row with fewer cells may well be a title.
  const bool is_sure =
      header.cells.size() > 2 || header.cell(0) == "V1" || !named_ends(header.cells).empty();
  return !below.empty() && (quoted || (numbered && is_sure && below.size() > 1));
}

std::vector<SampleRow> unmarked(std::vector<SampleRow> rows) {
  const auto is_marked = [](const SampleRow& row) { return row.marked; };
  if (!std::all_of(rows.begin(), rows.end(), is_marked)) std::erase_if(rows, is_marked);
  return rows;
}

}  // namespace windrow
