// Delimited text: edge lists and vertex lists.
#include <fmt/core.h>

#include <algorithm>

#include "windrow/base/error.h"
#include "windrow/base/option_names.h"
#include "windrow/base/text.h"
#include "windrow/storage/cell_text.h"
#include "windrow/storage/input/formats/header_lines.h"
#include "windrow/storage/input/table/column_names.h"
#include "windrow/storage/input/table/column_roles.h"
#include "windrow/storage/input/table/header_finder.h"
#include "windrow/storage/input/table/own_escapes.h"
#include "windrow/storage/input/table/table_doubts.h"

namespace windrow {
namespace {

/// Whether a comment is more than a rule.
bool has_words(std::string_view comment) {
  return comment.find_first_not_of("#%/-= \t") != std::string_view::npos;
}

struct OpeningComments {
  std::optional<uint64_t> edges;  ///< If they declare the number as SNAP's do.
  std::string last;
  bool declare_escapes = false;
};

/// Takes the comments that open the file, which may be more than a sample holds.
OpeningComments read_opening_comments(Reading& reading, InputStream& input,
                                      const CommentRule& comments) {
  OpeningComments found;
  for (; const auto peeked = input.peek_line(); input.skip_line()) {
    const std::string_view line = trimmed(*peeked);
    if (!line.empty() && (!comments.marks(line) || CommentRule::could_start_id(line))) break;
    const auto words = words_of(line);
    if (words.size() == 5 && words[1] == "Nodes:" && words[3] == "Edges:")
      found.edges = natural_number(words[4]);
    found.declare_escapes |= line == kEscapesComment;
    if (has_words(line) && line != kEscapesComment) found.last = line;
    if (line.starts_with("# Undirected graph"))
      reading.note("a comment calls the graph undirected; it is read so only with " +
                   switch_on("undirected"));
  }
  return found;
}

/// A first row that may give the numbers of vertices and edges, with no format around it.
struct SizeLine {
  uint64_t edges;
  bool could_be_edge;
  std::string place;
};

std::optional<SizeLine> find_size_line(const InputStream& input, std::span<const SampleRow> rows,
                                       size_t columns) {
  if (rows.size() < 2 || rows[0].cells.size() < 2 || rows[0].cells.size() > 3) return std::nullopt;
  std::vector<uint64_t> sizes;
  for (const std::string_view cell : rows[0].cells) {
    const auto size = natural_number(cell);
    if (!size) return std::nullopt;
    sizes.push_back(*size);
  }
  const uint64_t vertices = *std::max_element(sizes.begin(), sizes.end() - 1);
  const auto is_within = [&](const SampleRow& row) {
    return natural_number(row.cell(0)).value_or(UINT64_MAX) <= vertices &&
           natural_number(row.cell(1)).value_or(UINT64_MAX) <= vertices;
  };
  if (!std::all_of(rows.begin() + 1, rows.end(), is_within)) return std::nullopt;
  return SizeLine{sizes.back(), rows[0].split.has(columns), input.place(rows[0].line)};
}

void check_size_line(const SizeLine& size, uint64_t rows) {
  // Among so few edges, a match is likelier to be chance.
  constexpr uint64_t kFewestEdges = 4;
  if (size.could_be_edge && size.edges == rows - 1 && size.edges >= kFewestEdges) {
    throw InputError(size.place +
                     ": this line could be an edge, or the numbers of vertices and edges; pass " +
                     option("skip-lines", "1") + " to leave it out, or " + switch_on("no-header") +
                     " to keep it");
  }
  if (!size.could_be_edge && size.edges != rows) {
    throw InputError(
        fmt::format("{}: this line is no edge like the others, nor their count, which is {}; check "
                    "that the file is whole, then fix the line or pass {}",
                    size.place, with_commas(rows), option("skip-lines", "1")));
  }
}

/// If a list of vertices is one row such as `1,3,4`: the same with a line for each. Else null.
std::unique_ptr<InputStream> row_as_list(const Reading& reading, InputStream& input) {
  const ReadOptions& options = reading.options;
  if (!options.columns.empty() || options.header == true) return nullptr;
  const TableSample sample(input, {}, options.quotes);
  if (!sample.complete()) return nullptr;
  const auto rows = sample.rows(options.delimiter.value_or(sample.likeliest_delimiter(1)));
  if (rows.size() != 1 || rows[0].marked) return nullptr;
  const std::vector<std::string_view>& cells = rows[0].cells;
  const bool may_be_weighted = options.weighted || options.weighted_if_possible;
  const bool are_words =
      std::ranges::none_of(cells, looks_numeric) && !is_known_header(cells, 1, options);
  if (rows[0].split.filled < (may_be_weighted ? 3 : 2) ||
      (!are_words && !std::all_of(cells.begin(), cells.end(), plain_integer)))
    return nullptr;
  std::string lines = "vertex\n";
  for (const std::string_view cell : cells) lines += fmt::format("\"{}\"\n", cell);
  return std::make_unique<InputStream>(reading.workspace.memory, input.name(), input.window(),
                                       text_source(lines));
}

/// Finds the layout of a table, and takes what stands above its records.
class TableOpening {
 public:
  TableOpening(Reading& reading, InputStream& input, size_t ids, const CommentRule& comments,
               std::optional<char> delimiter, const OpeningComments& opening)
      : reading_(reading),
        input_(input),
        options_(reading.options),
        sample_(input, comments, options_.quotes) {
    layout.delimiter = delimiter ? *delimiter : sample_.likeliest_delimiter(ids);
    layout.comments = comments;
    layout.quotes = options_.quotes;
    layout.ids.resize(ids);
    layout.id_reading = options_.ids;
    rows_ = sample_.rows(layout.delimiter);
    if (ids == 2 && options_.columns.empty())
      refuse_matrix(input, unmarked(rows_), sample_.complete());
    const std::vector<std::string> none;
    Heading heading =
        find_heading(input, rows_, ids, options_, earlier() != nullptr ? earlier()->header : none);
    above_ = heading.body;
    body_ = unmarked({rows_.begin() + static_cast<ptrdiff_t>(above_), rows_.end()});
    layout.columns = usual_columns(body_, ids);
    const bool is_sure =
        heading.header && is_known_header(rows_[*heading.header].cells, ids, options_);
    if (!is_sure && !options_.header && take_commented_header(heading.header ? "" : opening.last)) {
      heading.header.reset();
    }
    if (heading.header) {
      take_header(rows_[*heading.header]);
    } else if (ids == 2 && !options_.header) {
      take_size_line();
    }
    if (layout.columns > kMostColumns) {
      input.refuse_line(fmt::format(
          "the rows have {} columns, and the limit is {}; keep those that are needed, or check {}",
          with_commas(layout.columns), with_commas(kMostColumns), option("format")));
    }
    if (!body_.empty() || heading.header) assign_roles();
    layout.escapes = escapes_in(body_, layout.delimiter, layout.ids,
                                opening.declare_escapes || is_result(), options_);
    skip_rows_above(heading.header);
  }

  TableLayout layout;
  std::optional<SizeLine> size_line;

  [[nodiscard]] uint64_t sampled_rows() const { return body_.size(); }

 private:
  /// The layout of the file before, if this one could be its next part.
  [[nodiscard]] const TableLayout* earlier() const {
    const auto& last = reading_.last_layout;
    return last && last->delimiter == layout.delimiter && last->ids.size() == layout.ids.size() &&
                   !last->header.empty()
               ? &*last
               : nullptr;
  }

  /// Whether it may be a result of a program on a graph with text ids.
  [[nodiscard]] bool is_result() const {
    return options_.names_text_ids && !layout.header.empty() &&
           (layout.header[0] == "vertex" || layout.header[0] == "source");
  }

  void take_header(const SampleRow& row) {
    layout.header.assign(row.cells.begin(), row.cells.end());
    if (has_row_names(row, body_)) layout.header.insert(layout.header.begin(), "");
    while (layout.header.size() > layout.columns && layout.header.back().empty())
      layout.header.pop_back();
    layout.columns = layout.header.size();
  }

  /// `line` is the last comment above the sample.
  bool take_commented_header(std::string line) {
    if (body_.empty() || body_[0].marked) return false;
    std::string_view text = sample_.text();
    for (uint64_t number = 0; number < body_[0].line; ++number) {
      const std::string_view above = trimmed(take_line(text));
      if (layout.comments.marks(above) && has_words(above)) line = above;
    }
    const std::vector<std::string> names =
        names_in_comment(line, layout.delimiter, body_[0], layout.columns);
    if (names.empty()) return false;
    const std::vector<std::string_view> cells(names.begin(), names.end());
    if (!is_known_header(cells, layout.ids.size(), options_)) {
      if (layout.delimiter != FieldSplitter::kBlanks && names.size() > 2 &&
          layout.ids.size() == 2 && options_.columns.empty()) {
        reading_.warn(input_.name(),
                      fmt::format("columns 1 and 2 are read, and a comment calls them {}; pass {}",
                                  shown_cells(std::span(cells).first(2)),
                                  option("columns", "SOURCE,TARGET")));
      }
      return false;
    }
    layout.header = names;
    while (rows_[above_].line < body_[0].line) ++above_;
    return true;
  }

  void take_size_line() {
    size_line = find_size_line(input_, body_, layout.columns);
    if (!size_line || size_line->could_be_edge) return;
    if (options_.skip_bad_lines) return size_line.reset();
    while (rows_[above_++].line != body_[0].line) {
    }
    body_.erase(body_.begin());
  }

  void assign_roles() {
    if (layout.header.empty() && earlier() != nullptr && earlier()->columns == layout.columns) {
      layout = *earlier();
      return;
    }
    if (const std::string note = assign_columns(input_, body_, options_, layout); !note.empty())
      reading_.note(note);
    survey_ids();
    if (layout.ids.size() != 2) return;
    std::string doubt = doubt_about(layout, body_, sample_.complete(), options_);
    if (doubt.empty()) doubt = difference_from_earlier();
    if (!doubt.empty()) reading_.warn(input_.name(), doubt);
  }

  void survey_ids() {
    size_t numbers = 0;
    size_t words = 0;
    size_t wholes = 0;
    bool floats = false;
    for (const SampleRow& row : body_) {
      if (!row.split.has(layout.columns)) continue;
      for (const size_t column : layout.ids) {
        const std::string_view id = row.cell(column);
        if (!is_missing_value(id) || looks_numeric(id)) ++(looks_numeric(id) ? numbers : words);
        wholes += whole_number(id) ? 1 : 0;
        floats = floats || (whole_number(id) && !plain_integer(id));
      }
    }
    layout.mostly_numbers = numbers > words;
    layout.float_ids = floats && layout.mostly_numbers && wholes == numbers;
    layout.comments.yields_to_ids = is_result() && !options_.comments;
    layout.comments.certain = options_.comments || options_.ids == IdReading::kInteger ||
                              (words == 0 && !layout.comments.yields_to_ids);
  }

  /// Downloads often have labels or features beside the edges.
  [[nodiscard]] std::string difference_from_earlier() const {
    const auto& last = reading_.last_layout;
    if (!last || last->ids.size() != 2 || !options_.columns.empty()) return "";
    const auto names_ends = [](const TableLayout& some) {
      const std::vector<std::string_view> header(some.header.begin(), some.header.end());
      return !named_ends(header).empty() || !paired_columns(header).empty();
    };
    const bool both_named = !last->header.empty() && !layout.header.empty();
    const bool is_alike =
        both_named ? last->header == layout.header || (names_ends(*last) && names_ends(layout))
                   : last->columns == layout.columns;
    if (is_alike) return "";
    return "its columns differ from those of the file before, so one of the two may hold no edges; "
           "name only the files of edges, or pass " +
           option("columns");
  }

  void skip_rows_above(std::optional<size_t> header) {
    if (above_ == 0) return;
    for (size_t i = 0; i < above_; ++i) {
      if (i == header || rows_[i].marked) continue;
      reading_.note(fmt::format("{}: {} is taken for {}, and skipped", input_.place(rows_[i].line),
                                shown_cells(rows_[i].cells),
                                size_line && i + 1 == above_ ? "the graph's size" : "a title"));
    }
    const SampleRow& last = rows_[above_ - 1];
    for (uint64_t line = 0; line < last.line + last.split.lines; ++line) input_.skip_line();
  }

  Reading& reading_;
  InputStream& input_;
  const ReadOptions& options_;
  TableSample sample_;
  std::vector<SampleRow> rows_;
  std::vector<SampleRow> body_;
  size_t above_ = 0;
};

}  // namespace

Understood read_delimited(Reading& reading, InputStream& input, size_t ids) {
  const ReadOptions& options = reading.options;
  CommentRule comments;
  if (options.comments) comments.markers = *options.comments;
  const auto declared_delimiter = delimiter_declared_by(input.peek_line().value_or(""));
  if (declared_delimiter) input.skip_line();
  const OpeningComments said = read_opening_comments(reading, input, comments);
  if (const auto list = ids == 1 ? row_as_list(reading, input) : nullptr)
    return read_delimited(reading, *list, 1);
  const TableOpening opening(reading, input, ids, comments,
                             options.delimiter ? options.delimiter : declared_delimiter, said);
  const TableLayout& layout = opening.layout;

  const std::optional<uint64_t> counted_rows =
      ids == 2 ? read_share_of_rows(reading, input, layout)
               : reading.tables.read(input, layout, options.skip_bad_lines, reading.sink);
  const uint64_t rows = counted_rows.value_or(opening.sampled_rows());
  if (opening.size_line && counted_rows) check_size_line(*opening.size_line, rows);
  // No error: SNAP counts an undirected edge once in some files and twice in others, and people
  // keep the comment when they cut a file.
  if (ids == 2 && counted_rows && said.edges && *said.edges != rows && 2 * *said.edges != rows) {
    reading.note(
        fmt::format("{}: a comment declares {} edges, and the file has {}; check that it is whole",
                    input.name(), with_commas(*said.edges), with_commas(rows)));
  }
  if (rows > 0 || !layout.header.empty()) reading.last_layout = layout;
  return {describe(layout),      layout.undirected, layout.weight.has_value(),
          layout.weight_in_dict, rows == 0,         rows};
}

}  // namespace windrow
